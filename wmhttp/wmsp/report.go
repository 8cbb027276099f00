package wmsp

import (
	"errors"
	"net"
	"net/http"
	"net/netip"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	// Once maxUnreported Plays are waiting for their players' logs, further ones
	// are logged without waiting.
	maxUnreported = 4096
	// These bound what a session keeps of a request.
	maxURLLength      = 1024
	maxPlayerIDLength = 64
	maxConnectLogSize = 1024
)

// visit returns the access log's fields that come from the request.
func (s *Server) visit(x *exchange) wmlog.Visit {
	v := wmlog.Visit{
		Peer: x.peer, User: x.owner.user, Protocol: "http", Transport: "TCP", Point: x.point,
		PlayerID: strings.Clone(inbound.Printable(x.pragma["xclientguid"], maxPlayerIDLength)),
		URL:      strings.Clone(inbound.Printable("http://"+x.http.Host+x.http.URL.RequestURI(), maxURLLength)),
	}
	v.Peer.Agent = strings.Clone(v.Peer.Agent)
	if x.session != nil {
		v.Session = x.session.serial
	}
	local, _ := x.http.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if x.conn != nil {
		local = x.conn.socket.LocalAddr()
	}
	if local != nil {
		address, _ := netip.ParseAddrPort(local.String()) // a pipe has none
		v.Server = address.Addr()
	}
	return v
}

func (s *Server) record(v wmlog.Visit, r wmlog.Report) {
	v.Players = int(s.playing.Load())
	if _, err := s.opts.AccessLog.Write(v.Line(r)); err != nil {
		s.opts.Logger.Warn("a line of the access log is lost", "error", err)
	}
}

// awaitReport logs a Play that has ended, unless its player sends a log within
// reportGrace.
func (s *Server) awaitReport(session *session, t *playStats) {
	if s.opts.AccessLog == nil {
		return
	}
	if s.unreported.Add(1) <= maxUnreported {
		sleep.For(s.ctx, reportGrace) // returns at once when the server closes
	}
	s.unreported.Add(-1)
	if v, ok := t.take(); ok {
		s.record(v, session.playLog.connectReport())
	}
}

// handleLog handles a Log request (3.2.5.11). As with Windows Media Services, a
// malformed log does not fail the request. The server then writes the log line
// itself.
func (s *Server) handleLog(x *exchange) error {
	text, inHeader := x.pragma[logLine]
	if !inHeader {
		text = x.body
	}
	switch report, ok := s.parseReport(x, text); {
	case !ok:
	case !report.ConnectTime():
		v, ok := x.session.playLog.claim()
		if !ok {
			v = s.visit(x)
		}
		v.Status = wmlog.Finished // a player that sends its log has ended cleanly
		s.record(v, report)
	case len(text) <= maxConnectLogSize:
		x.session.playLog.setConnectLog(report)
	}
	return s.succeed(x, http.StatusNoContent)
}

// handleEvent handles a SendEvent request (3.2.5.12). Its log describes what was
// watched, and belongs to no Play.
func (s *Server) handleEvent(x *exchange) error {
	if x.session == nil { // with a session, the URL has been checked already
		c, err := s.open(x)
		if err != nil && !errors.Is(err, bridge.ErrOffAir) {
			return err
		}
		c.close()
	}
	text, err := parseEvent(x.body)
	if err != nil {
		return refusal(http.StatusBadRequest, err)
	}
	if text != "" {
		if report, ok := s.parseReport(x, text); ok && !report.ConnectTime() {
			v := s.visit(x)
			v.Transport = ""
			s.record(v, report)
		}
	}
	return s.succeed(x, http.StatusOK)
}

func (s *Server) parseReport(x *exchange, text string) (wmlog.Report, bool) {
	if s.opts.AccessLog == nil {
		return wmlog.Report{}, false
	}
	report, err := wmlog.Parse(text)
	if err != nil {
		x.log.Info("a player's log is ignored", "error", err)
	}
	return report, err == nil
}
