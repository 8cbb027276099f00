package msrpclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/auth"
	login "github.com/wmbridge/wmbridge/internal/lib/auth/client"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
)

const (
	sipPort = 5060
	// byeTimeout bounds the wait for the response to a BYE.
	byeTimeout = 2 * time.Second
)

// call is signalling by SIP.
type call struct {
	to             sip.Uri
	user, password string

	endpoint *sipua.Endpoint
	dialog   atomic.Pointer[sipua.Dialog]
	up       atomic.Bool
}

func newCall(opts Options) (*call, error) {
	c := &call{user: cmp.Or(opts.User, auth.Anonymous), password: opts.Password}
	if err := sip.ParseUri(opts.URL, &c.to); err != nil || c.to.User == "" || c.to.Host == "" || c.to.Password != "" {
		return nil, errors.New("a SIP URL must be sip:POINT@HOST:PORT")
	}
	if name, err := url.PathUnescape(c.to.User); err == nil {
		c.to.User = name
	}
	c.to.User = sipua.Escape(c.to.User)
	return c, nil
}

func (c *call) offer(ctx context.Context, description string, ended func()) (string, error) {
	address := net.JoinHostPort(strings.Trim(c.to.Host, "[]"), strconv.Itoa(cmp.Or(c.to.Port, sipPort)))
	tcp := strings.EqualFold(c.to.UriParams.GetOr("transport", ""), "tcp")
	endpoint, flow, err := sipua.Dial(ctx, address, tcp, func(req *sip.Request, _ sipua.Flow) *sip.Response {
		return c.answer(req, description, ended)
	})
	if err != nil {
		return "", err
	}
	c.endpoint = endpoint
	d := endpoint.Call(flow, sipua.Escape(c.user), c.to)
	c.dialog.Store(d)
	credentials := login.Login{User: url.UserPassword(c.user, c.password)}
	for {
		fields := []sip.Header{sip.NewHeader("User-Agent", "wmbridge")}
		if value := credentials.Authorization(string(sip.INVITE), c.to.String()); strings.HasPrefix(value, "Digest") { // RFC 3261 22: never Basic.
			fields = append(fields, sip.NewHeader("Authorization", value))
		}
		res, err := d.Do(ctx, sip.INVITE, []byte(description), fields...)
		switch {
		case err != nil:
			return "", fmt.Errorf("no SIP server answers at %s: %w", address, err)
		case res.IsSuccess():
			c.up.Store(true)
			return string(res.Body()), nil
		case res.StatusCode != sip.StatusUnauthorized:
			return "", fmt.Errorf("SIP %d %s", res.StatusCode, inbound.Printable(res.Reason+" "+sipua.Field(res, "Warning"), 300))
		}
		if err := credentials.HandleChallenge(sipua.Fields(res, "WWW-Authenticate"), login.NoNTLM); err != nil {
			return "", fmt.Errorf("the server asks for a login: %w", err)
		}
	}
}

// answer handles the server's BYE and session refreshes. It rejects a new offer.
func (c *call) answer(req *sip.Request, description string, ended func()) *sip.Response {
	switch d := c.dialog.Load(); {
	case d == nil || sipua.IDOf(req) != d.ID:
		return sipua.Reply(req, sip.StatusCallTransactionDoesNotExists)
	case !d.Receive(req):
		return sipua.Reply(req, sip.StatusInternalServerError)
	case req.Method == sip.BYE:
		c.up.Store(false)
		ended()
		return sipua.Reply(req, sip.StatusOK)
	case len(req.Body()) > 0:
		return sipua.Reply(req, sip.StatusNotAcceptableHere)
	case req.IsInvite():
		return d.OK(req, []byte(description))
	default:
		return d.OK(req, nil)
	}
}

func (c *call) close() {
	if c.up.Load() {
		ctx, cancel := context.WithTimeout(context.Background(), byeTimeout)
		defer cancel()
		_, _ = c.dialog.Load().Do(ctx, sip.BYE, nil) // The session is over whatever the response.
	}
	if c.endpoint != nil {
		c.endpoint.Close()
	}
}
