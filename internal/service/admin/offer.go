package admin

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"slices"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Description is an SDP offer or answer.
type Description struct {
	SDP string `json:"sdp"`
}

// routesFor returns the common routes, and one for each audience that takes offers.
func routesFor(audiences []module.Audience) []route {
	routes := slices.Clone(commonRoutes)
	for _, audience := range audiences {
		if audience.Join != nil {
			serve := func(_ *api, w http.ResponseWriter, r *http.Request) error { return answerOffer(audience, w, r) }
			routes = append(routes, route{http.MethodPost, pointPath + "/" + audience.Protocol, serve})
		}
	}
	return routes
}

func answerOffer(audience module.Audience, w http.ResponseWriter, r *http.Request) error {
	body, err := decode[Description](w, r)
	if err != nil {
		return err
	}
	host := (&url.URL{Host: r.Host}).Hostname() // The guard has checked it.
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && host == "" {
		host = ctrlconn.Addr(local).Addr().String()
	}
	from := module.Operator{Peer: inbound.Peer("admin", r.RemoteAddr, r.UserAgent()), Grant: grantOf(r), Host: host}
	answer, err := audience.Join(r.PathValue("name"), body.SDP, from)
	if err == nil {
		reply(w, http.StatusOK, Description{SDP: answer})
	}
	return err
}

// Offer posts an SDP offer for a session in a protocol, and returns the answer.
func (c Client) Offer(ctx context.Context, point, protocol, offer string) (string, error) {
	body, err := json.Marshal(Description{SDP: offer})
	if err != nil {
		return "", err
	}
	answer, err := call[Description](ctx, c, http.MethodPost, &url.URL{Path: pointsPrefix + point + "/" + protocol}, body)
	return answer.SDP, err
}
