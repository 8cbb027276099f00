package admin

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/url"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
)

// Description is the offer or the answer of an MSRP session.
type Description struct {
	SDP string `json:"sdp"`
}

func (a *api) offer(w http.ResponseWriter, r *http.Request) error {
	body, err := decode[Description](w, r)
	if err != nil {
		return err
	}
	host := (&url.URL{Host: r.Host}).Hostname() // The guard has checked it.
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && host == "" {
		host = ctrlconn.Addr(local).Addr().String()
	}
	from := msrp.Admin{Peer: inbound.Peer("admin", r.RemoteAddr, r.UserAgent()), Grant: grantOf(r), Host: host}
	answer, err := a.Offer(r.PathValue("name"), body.SDP, from)
	if errors.As(err, new(msrp.OfferError)) {
		return badRequest{err}
	}
	if err == nil {
		reply(w, http.StatusOK, Description{SDP: answer})
	}
	return err
}

// Offer returns the answer to an offer of an MSRP session.
func (c Client) Offer(ctx context.Context, point, offer string) (string, error) {
	body, err := json.Marshal(Description{SDP: offer})
	if err != nil {
		return "", err
	}
	answer, err := call[Description](ctx, c, http.MethodPost, &url.URL{Path: pointsPrefix + point + "/msrp"}, body)
	return answer.SDP, err
}
