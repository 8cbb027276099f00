package msrp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	typeSDP = "application/sdp"
	// statusBadScheme is in sipgo only under the name that it has in HTTP.
	statusBadScheme = 416
)

// errNoOffer keeps the server from being the offerer, which would have to connect
// to whatever the answer names (RFC 4975 14.5).
var errNoOffer = OfferError{errors.New("the INVITE must have the offer")}

// ServeSIP takes calls on both sockets, and closes them with the server. The caller
// limits the connections of tcp. It is called once at most.
func (s *Server) ServeSIP(tcp net.Listener, udp *net.UDPConn) {
	s.sip = sipua.NewServer(tcp, udp, s.serveSIP)
	s.sip.Serve(0, func(remote netip.AddrPort) bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.flows[remote] > 0
	})
	s.sockets.Go(func() {
		<-s.byeCtx.Done()
		s.sip.Close()
	})
}

func (s *Server) serveSIP(req *sip.Request, flow sipua.Flow) *sip.Response {
	with := func(status int, name, value string) *sip.Response {
		res := sipua.Reply(req, status)
		res.AppendHeader(sip.NewHeader(name, value))
		return res
	}
	if err := s.opts.Gate.CheckAddress(bridge.Play, flow.Remote.Addr()); err != nil {
		return s.decline(req, flow, err)
	}
	id := sipua.IDOf(req)
	p := s.inDialog(id, flow)
	switch required := sipua.Field(req, "Require"); {
	case !slices.Contains(strings.Split(sipua.Allow, ", "), string(req.Method)):
		return with(sip.StatusMethodNotAllowed, "Allow", sipua.Allow)
	case req.IsCancel(), p == nil && (id != "" || req.Method == sip.BYE || req.Method == sip.UPDATE): // An INVITE is answered at once.
		return sipua.Reply(req, sip.StatusCallTransactionDoesNotExists)
	case req.Recipient.Scheme != "sip":
		return sipua.Reply(req, statusBadScheme)
	case required != "":
		return with(sip.StatusBadExtension, "Unsupported", required)
	case p != nil && !p.dialog.Receive(req):
		return sipua.Reply(req, sip.StatusInternalServerError)
	case req.Method == sip.OPTIONS:
		return with(sip.StatusOK, "Allow", sipua.Allow)
	case req.Method == sip.BYE:
		p.end(errBye)
		p.current().session.Close()
		return sipua.Reply(req, sip.StatusOK)
	case p != nil && len(req.Body()) == 0:
		return p.refresh(req)
	case len(req.Body()) == 0:
		return s.decline(req, flow, errNoOffer)
	case req.ContentType() == nil || !(sdp.Types{typeSDP}).Has(req.ContentType().Value()):
		return with(sip.StatusUnsupportedMediaType, "Accept", typeSDP)
	}
	res, err := s.takeOffer(req, flow, p)
	if err != nil {
		return s.decline(req, flow, err)
	}
	return res
}

// inDialog returns the participant whose dialog a request is in, if it comes from the same host.
func (s *Server) inDialog(id string, flow sipua.Flow) *participant {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.dialogs[id]; p != nil && p.peer.Address.Addr() == flow.Remote.Addr() {
		return p
	}
	return nil
}

// refresh answers a request without an offer. An INVITE gets the current
// description as its offer (RFC 3261 14.2).
func (p *participant) refresh(req *sip.Request) *sip.Response {
	if !req.IsInvite() {
		return p.dialog.OK(req, nil)
	}
	p.negotiating.Lock()
	defer p.negotiating.Unlock()
	return p.dialog.OK(req, []byte(p.author.Latest()))
}

// takeOffer answers an offer. The participant is nil for the first of a dialog.
func (s *Server) takeOffer(req *sip.Request, flow sipua.Flow, p *participant) (*sip.Response, error) {
	offer, err := sdp.Parse(string(req.Body()))
	if err != nil {
		return nil, OfferError{err}
	}
	c := callerOf(req, flow)
	var name string
	var user auth.Identity
	if p != nil {
		name, user = p.point.Name, p.current().user
	} else if name, err = pointName(req.Recipient.User); err != nil {
		return nil, err
	}
	choice, _ := offer.Choose(0, s.checkMedia) // negotiate reports the error, once the peer has logged in.
	login := req.GetHeader("Authorization")
	if g := s.opts.Gate; user.Name() == "" && needsLogin(g, choice.Direction) {
		r := bridge.Request{Peer: c.peer, Point: name, Method: string(req.Method), URI: req.Recipient.String()}
		if login != nil {
			r.Authorization = login.Value()
		}
		if user, err = g.Identify(r); err != nil {
			return nil, err
		}
	}
	var answer string
	if p != nil {
		answer, err = p.negotiate(offer, user)
	} else if point, missing := s.opts.Point(name); missing != nil {
		return nil, missing
	} else {
		p = s.newParticipant(point, c, offer.Origin)
		p.dialog = s.sip.Accept(flow, sipua.Escape(point.Name), req)
		answer, err = p.join(offer, user)
	}
	if err != nil {
		return nil, err
	}
	return p.dialog.OK(req, []byte(answer)), nil
}

func callerOf(req *sip.Request, flow sipua.Flow) caller {
	// A proxy on this machine would make the whole network look local.
	direct := len(req.GetHeaders("Via")) == 1
	c := caller{
		peer:  inbound.Peer("sip", flow.Remote.String(), sipua.Field(req, "User-Agent")),
		local: direct && flow.Remote.Addr().IsLoopback(), host: flow.Local.Addr().WithZone("").String(), address: req.From().Address.String(),
	}
	// Behind NAT, the address that was called is the one that works.
	if called, err := netip.ParseAddr(strings.Trim(req.Recipient.Host, "[]")); err == nil && direct && !called.IsUnspecified() {
		c.host = called.WithZone("").String()
	}
	return c
}

func pointName(user string) (string, error) {
	name, err := url.PathUnescape(user)
	if err == nil {
		name, err = inbound.PointName(name)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w", bridge.ErrNoPoint, err)
	}
	return name, nil
}

func (s *Server) decline(req *sip.Request, flow sipua.Flow, why error) *sip.Response {
	if login, ok := errors.AsType[*bridge.LoginError](why); ok {
		res := sipua.Reply(req, sip.StatusUnauthorized)
		res.AppendHeader(sip.NewHeader("WWW-Authenticate", login.Challenges[0]))
		return res
	}
	status := sip.StatusForbidden
	switch {
	case errors.As(why, new(OfferError)):
		status = sip.StatusNotAcceptableHere
	case errors.Is(why, bridge.ErrNoPoint):
		status = sip.StatusNotFound
	case errors.Is(why, errEnded):
		status = sip.StatusCallTransactionDoesNotExists
	case errors.Is(why, ErrFull), errors.Is(why, errShutdown):
		status = sip.StatusServiceUnavailable
	}
	s.opts.Logger.Info("SIP request refused", "address", flow.Remote, "status", status, "error", why)
	return sipua.Refuse(req, status, "wmbridge", why)
}
