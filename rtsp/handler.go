package rtsp

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/liberrors"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// handler implements gortsplib's callbacks, which keeps its types out of Server's methods.
type handler struct{ *Server }

func connOf(c *gortsplib.ServerConn) *conn {
	own, _ := c.NetConn().(*conn) // our listener makes no other type
	return own
}

func sessionOf(s *gortsplib.ServerSession) *session {
	own, _ := s.UserData().(*session)
	return own
}

func first(header base.Header, name string) string {
	if values := header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// urlOf returns the URL of a point on the server that u is on.
func urlOf(u *base.URL, point string) string {
	return (&base.URL{Scheme: u.Scheme, Host: u.Host, Path: "/" + point}).String()
}

func peerOf(c *gortsplib.ServerConn, req *base.Request) bridge.Peer {
	return inbound.Peer("rtsp", c.NetConn().RemoteAddr().String(), strings.TrimSpace(first(req.Header, "User-Agent")))
}

func (h *handler) OnRequest(c *gortsplib.ServerConn, req *base.Request) {
	own := connOf(c)
	var s *session
	own.update(func() {
		own.translateSATIP(req)
		s = own.session
	})
	if s != nil {
		s.keepAlive()
	}
	own.udpPorts, own.track = h.hideUDP(req), cutTrack(req)
	// gortsplib sleeps for a second in each SETUP whose User-Agent starts with this name,
	// as a workaround for GStreamer's publisher. Its player needs no such wait.
	if agent := first(req.Header, "User-Agent"); strings.HasPrefix(agent, "GStreamer") {
		req.Header["User-Agent"] = base.HeaderValue{" " + agent}
	}
}

func (h *handler) OnResponse(c *gortsplib.ServerConn, res *base.Response) {
	res.Header["Server"] = base.HeaderValue{"wmbridge"}
	var amend func(*base.Response)
	own := connOf(c)
	own.update(func() {
		amend, own.amend = own.amend, nil
		if id := first(res.Header, "Session"); id != "" && own.session != nil && own.session.udp {
			res.Header["Session"] = withTimeout(id)
		}
	})
	if amend != nil && res.StatusCode == base.StatusOK {
		amend(res)
	}
}

// OnConnClose ends a session with its connection. RTSP would let a UDP session outlive it,
// but in practice a player closes its connection only when it has gone.
func (h *handler) OnConnClose(ctx *gortsplib.ServerHandlerOnConnCloseCtx) {
	c := connOf(ctx.Conn)
	c.offer.drop()
	if c.session != nil {
		c.session.rtsp.Close()
	}
	var network *net.OpError
	if err := ctx.Error; !errors.Is(err, io.EOF) && !errors.As(err, &network) && !errors.Is(err, liberrors.ErrServerTerminated{}) {
		h.opts.Logger.Info("RTSP connection closed", "address", ctx.Conn.NetConn().RemoteAddr().String(), "error", err)
	}
}

func (h *handler) OnSessionClose(ctx *gortsplib.ServerHandlerOnSessionCloseCtx) {
	if s := sessionOf(ctx.Session); s != nil {
		s.close(ctx.Error)
	}
}

func (h *handler) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	c := connOf(ctx.Conn)
	c.offer.drop() // drop it first, since the new clip may need its slot
	var o *offer
	admitted, refusal := h.admit(peerOf(ctx.Conn, ctx.Request), ctx.Request, ctx.Path)
	if refusal == nil {
		o, refusal = h.find(c, admitted, ctx.Query, nil)
	}
	c.update(func() { c.offer = o })
	if refusal != nil {
		return refusal, nil, nil
	}
	// Players disagree on how to add a track's name to a base URL that has a query, and
	// GStreamer loses the point's name. So the query moves to each track's URL.
	if ctx.Query != "" {
		bare := ctx.Request.URL.CloneWithoutCredentials()
		bare.RawQuery = ""
		contentBase := base.HeaderValue{strings.TrimSuffix(bare.String(), "/") + "/"}
		c.update(func() { c.amend = func(res *base.Response) { res.Header["Content-Base"] = contentBase } })
	}
	body, err := o.marshal(ctx.Query)
	if err != nil {
		return &base.Response{StatusCode: base.StatusInternalServerError}, nil, err
	}
	return &base.Response{StatusCode: base.StatusOK, Body: body}, nil, nil
}

func (h *handler) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	c, s := connOf(ctx.Conn), sessionOf(ctx.Session)
	admitted, refusal := h.admit(peerOf(ctx.Conn, ctx.Request), ctx.Request, ctx.Path)
	if refusal != nil {
		return refusal, nil, nil
	}
	var known *offer
	c.update(func() { known = c.offer })
	if s != nil {
		known = s.offer
	} else if known != nil && known.clip != nil && known.taken {
		known = nil // a clip is for one session
	}
	o, refusal := h.find(c, admitted, ctx.Query, known)
	if o != known {
		defer o.drop()
	}
	switch {
	case refusal != nil:
		return refusal, nil, nil
	case s == nil:
		var err error
		if s, err = h.newSession(ctx.Session, c, o, admitted, ctx.Request); err != nil {
			return &base.Response{StatusCode: base.StatusInternalServerError}, nil, err
		}
		o.taken, s.udp = true, c.udpPorts != nil
		ctx.Session.SetUserData(s)
	case o != s.offer || c != s.conn:
		return &base.Response{StatusCode: base.StatusBadRequest}, nil, errors.New("a session is set up for one variant of one point, on one connection")
	case s.udp != (c.udpPorts != nil):
		return refuseWith(s.log, base.StatusUnsupportedTransport, errors.New("a session's tracks go all by UDP, or all by TCP")), nil, nil
	}
	_ = s.pause() // a paused session's BYE would use the senders that are about to change
	// The SSRC and the channels are known only from gortsplib's response.
	added := func(res *base.Response) {
		if err := s.addSender(ctx.Request, res); err != nil {
			refusal := refuseWith(s.log, base.StatusUnsupportedTransport, err)
			res.StatusCode, res.StatusMessage = refusal.StatusCode, refusal.StatusMessage
			s.rtsp.Close()
		}
	}
	c.update(func() { c.session, c.amend = s, added })
	return &base.Response{StatusCode: base.StatusOK}, s.stream, nil
}

func (h *handler) OnPlay(ctx *gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	s := sessionOf(ctx.Session)
	if connOf(ctx.Conn) != s.conn {
		return &base.Response{StatusCode: base.StatusBadRequest}, errors.New("a session plays on the connection that set it up")
	}
	if err := s.play(playCommand{track: s.conn.track, rangeHeader: first(ctx.Request.Header, "Range")}); err != nil {
		return refuse(s.log, err), nil
	}
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (h *handler) OnPause(ctx *gortsplib.ServerHandlerOnPauseCtx) (*base.Response, error) {
	s := sessionOf(ctx.Session)
	defer s.notifyOnShutdown()
	return &base.Response{StatusCode: base.StatusOK}, s.pause()
}

// OnGetParameter answers a keep-alive, also before there is a session.
func (h *handler) OnGetParameter(*gortsplib.ServerHandlerOnGetParameterCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK, Header: base.Header{"Content-Type": {"text/parameters"}}}, nil
}

// OnSetParameter answers a keep-alive. There are no parameters to set (RFC 2326 10.9).
func (h *handler) OnSetParameter(ctx *gortsplib.ServerHandlerOnSetParameterCtx) (*base.Response, error) {
	if len(bytes.TrimSpace(ctx.Request.Body)) > 0 {
		return &base.Response{StatusCode: base.StatusParameterNotUnderstood}, nil
	}
	return ok(), nil
}

// find returns the offer for a request's point and query, which is known if that is for the
// same. If there is no offer, it returns the response that refuses the request.
func (h *handler) find(c *conn, a admission, query string, known *offer) (*offer, *base.Response) {
	var v Variant
	if h.opts.OpenVariant != nil {
		v = variantOf(query)
	}
	// A player that makes up a track's URL may leave out the query that it described.
	if known != nil && known.point == a.point && (v == known.variant || v == Variant{}) {
		return known, nil
	}
	defer connlimit.Hold(c.Conn)() // it may wait for a transcoder
	o, err := h.open(a.point, v, a.peer)
	if err == nil && c.satIPURL != nil {
		if err = o.bundle(); err != nil {
			o.drop()
		}
	}
	if err != nil {
		return nil, refuse(h.opts.Logger.With("player", a.peer, "point", a.point), err)
	}
	o.variant = v
	return o, nil
}

// open describes a point, or else a file.
func (h *handler) open(name string, v Variant, peer bridge.Peer) (*offer, error) {
	stream, err := h.openStream(name, v)
	if err == nil {
		return newOffer(name, stream)
	} else if !errors.Is(err, bridge.ErrNoPoint) || h.opts.OpenClip == nil {
		return nil, err
	}
	clip, err := h.opts.OpenClip(h.ctx, name, peer)
	if err != nil {
		return nil, err
	}
	o, err := (&offer{point: name, clip: clip}).describe(clip.Format())
	if err != nil {
		clip.Close()
	}
	return o, err
}

func (h *handler) openStream(name string, v Variant) (*bridge.Stream, error) {
	if v == (Variant{}) {
		return h.opts.Open(h.ctx, name)
	}
	return h.opts.OpenVariant(h.ctx, name, v)
}
