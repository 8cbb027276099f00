package server

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// resourcePaths has the paths that real clients use, and those of the RFC's
// examples.
var resourcePaths = map[string]string{
	"speechsynthesizer": wire.Synthesizer, "synthesizer": wire.Synthesizer,
	"speechrecognizer": wire.Recognizer, "recognizer": wire.Recognizer,
}

// rtspConn is a connection of version 1. Its sessions end with it, since their
// events could no longer reach the client.
type rtspConn struct {
	*ctrlconn.Conn
	server   *Server
	sequence atomic.Uint32 // the CSeq of the server's own requests
}

func (s *Server) serveRTSP(conn *ctrlconn.Conn) {
	c := &rtspConn{Conn: conn, server: s}
	own := func(ss *session) bool { return ss.conn == conn }
	err := c.serve(func() bool { return s.find(own) != nil })
	for ss := s.find(own); ss != nil; ss = s.find(own) {
		ss.end(fmt.Errorf("its connection ended: %w", err))
	}
}

func (c *rtspConn) serve(wanted func() bool) error {
	for {
		r, err := c.Next(wanted)
		if err != nil {
			return err
		}
		req, err := wire.ReadRTSP(r)
		switch {
		case errors.Is(err, wire.ErrTooLarge) && req != nil:
			c.reply(c.refuse(req, 413, err))
		case errors.Is(err, wire.ErrMalformed) && req != nil:
			c.reply(c.refuse(req, 400, err))
		case err == nil && req.Method != "":
			c.reply(c.answer(req))
		}
		if err != nil {
			return err
		}
	}
}

// reply writes m, unless it is nil. The read loop notices a failure.
func (c *rtspConn) reply(m *wire.RTSP) {
	if m != nil {
		_ = c.Write(m.Marshal())
	}
}

func (c *rtspConn) refuse(req *wire.RTSP, status int, why error) *wire.RTSP {
	c.server.config.Log.Info("RTSP request refused", "peer", c.Remote, "method", inbound.Printable(req.Method, 20), "error", why)
	reply := req.Reply(status)
	reply.SetBody(wire.TypeText, []byte(why.Error()+"\r\n"))
	return reply
}

// answer returns the response to req, or nil if it has been sent already.
func (c *rtspConn) answer(req *wire.RTSP) *wire.RTSP {
	allowed := []string{"DESCRIBE", "SETUP", "ANNOUNCE", "TEARDOWN"}
	if !slices.Contains(allowed, req.Method) { // RFC 4463 3.2.
		reply := req.Reply(405)
		reply.Header.Set("Allow", strings.Join(allowed, ", "))
		return reply
	}
	u, err := url.Parse(req.URL)
	if err != nil {
		return c.refuse(req, 400, errors.New("the URL is malformed"))
	}
	last := strings.ToLower(path.Base("/" + u.Path))
	name, whole := resourcePaths[last], last == "/" || last == "media"
	ss := c.server.lookup(req.Session())
	switch opens := req.Method == "SETUP" || req.Method == "DESCRIBE"; {
	case (ss == nil || ss.conn != c.Conn) && (req.Session() != "" || !opens):
		return c.refuse(req, 454, errors.New("this connection has no such session"))
	case whole && req.Method == "TEARDOWN":
		ss.hangUp()
		return req.Reply(200)
	case whole && req.Method == "DESCRIBE":
	case !slices.Contains(c.server.resources(), name):
		return c.refuse(req, 404, fmt.Errorf("there is no resource %.40q", last))
	case req.Method == "SETUP":
		return c.setUp(req, ss, name)
	case req.Method == "ANNOUNCE":
		return c.announce(req, ss, name)
	case req.Method == "TEARDOWN":
		return tearDown(req, ss, name)
	}
	reply := req.Reply(200)
	reply.SetBody(wire.TypeSDP, sdp.Marshal(c.Local.Addr(), 1, sdp.Audio(0, sdp.SendRecv, media.Codecs()...)))
	return reply
}

// setUp handles SETUP (RFC 4463 6.1). A second resource shares the session's
// existing audio stream.
func (c *rtspConn) setUp(req *wire.RTSP, ss *session, name string) *wire.RTSP {
	transport := req.Header.Get("Transport")
	port := req.Port("client_port")
	offers := []sdp.Media{sdp.Audio(port, sdp.SendRecv, media.Codec{Name: media.PCMU, Rate: 8000}, media.Codec{Type: 101, Name: media.Events, Rate: 8000})}
	if len(req.Body) > 0 {
		var err error
		if offers, err = sdp.Parse(req.Body); err != nil {
			return c.refuse(req, 400, err)
		}
	}
	for i := range offers {
		if offers[i].Port == 0 {
			offers[i].Port = port
		}
	}
	chosen, format := sdp.Choose(offers)
	switch {
	case strings.Contains(transport, "/TCP") || strings.Contains(transport, "multicast") || (ss == nil && port == 0 && len(req.Body) == 0):
		return c.refuse(req, 461, errors.New("sound goes by unicast RTP over UDP, to a client_port"))
	case ss == nil && chosen < 0:
		return c.refuse(req, 415, errNoCodec)
	case ss != nil && len(req.Body) > 0 && (chosen < 0 || !ss.takes(offers[chosen])):
		return c.refuse(req, 415, errOtherCodec)
	case ss == nil:
		var err error
		if ss, err = c.server.open(origin{local: c.Local.Addr(), peer: c.Remote.Addr(), conn: c.Conn}, format); err != nil {
			return c.refuse(req, 503, err)
		}
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.add(name)
	reply := req.Reply(200)
	reply.Header.Set("Session", ss.id)
	if chosen >= 0 {
		port = offers[chosen].Port
		ss.setRemote(offers[chosen])
	}
	reply.Header.Set("Transport", fmt.Sprintf("RTP/AVP;unicast;client_port=%s;server_port=%s", wire.PortPair(port), wire.PortPair(ss.stream.Local.Port())))
	// The RFC sends SDP only the first time, but a client that makes an offer waits
	// for an answer.
	if chosen >= 0 && (req.Session() == "" || len(req.Body) > 0) {
		ss.revision++
		reply.SetBody(wire.TypeSDP, sdp.Marshal(ss.local, ss.revision, ss.audio(offers[chosen])))
	}
	return reply
}

var (
	errNoCodec    = errors.New("no usable sound is offered: PCMU, PCMA or L16, mono, at 8 or 16 kHz")
	errOtherCodec = errors.New("the codec of a session can't be changed")
)

func (c *rtspConn) announce(req *wire.RTSP, ss *session, name string) *wire.RTSP {
	if wire.MediaType(req.Header.Get(wire.ContentType)) != wire.TypeMRCP {
		return c.refuse(req, 415, errors.New("the body must be "+wire.TypeMRCP))
	}
	m, err := wire.ParseV1(req.Body)
	if err == nil && !m.IsRequest() {
		err = errors.New("a client can send only requests")
	}
	if err != nil {
		return c.refuse(req, 400, err)
	}
	ss.handle(name, wire.FromV1(name, m), func(m *wire.Message) {
		carrier := req.Reply(200)
		if m.Name != "" {
			carrier = &wire.RTSP{Method: "ANNOUNCE", URL: req.URL, Header: carrier.Header}
			carrier.Header.Set("CSeq", strconv.Itoa(int(c.sequence.Add(1))))
		}
		// RFC 4463 7.4.1 gives a value that is not supported the same status as an
		// illegal one.
		if m.Status == wire.StatusUnsupportedValue && m.Header.Get("Jump-Size")+m.Header.Get("Speak-Length") != "" {
			m.Status = wire.StatusIllegalValue
		}
		carrier.SetBody(wire.TypeMRCP, wire.ToV1(name, m).MarshalV1())
		c.reply(carrier)
	})
	return nil
}

func tearDown(req *wire.RTSP, ss *session, name string) *wire.RTSP {
	ss.mu.Lock()
	ss.remove(name)
	empty := len(ss.channels) == 0
	ss.mu.Unlock()
	if empty {
		ss.hangUp()
	}
	return req.Reply(200)
}
