package rtsp

import (
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/pion/rtcp"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const maxURLLength = 1024

// visit makes a session's lines in the access log: one for each log that its player
// sends, and one for what it has played beyond those.
type visit struct {
	server *Server
	log    *slog.Logger
	facts  wmlog.Visit
	// introduction is the player's connect-time log, if it sent one.
	introduction wmlog.Report

	bytes, packets atomic.Int64
	// The times of the first and of the latest write since the last line, and the
	// length of the stretches of playing before that first.
	first, last atomic.Pointer[time.Time]
	played      time.Duration
}

// newVisit begins with a request that has been admitted.
func (s *Server) newVisit(c *conn, peer bridge.Peer, point string, req *base.Request, log *slog.Logger) *visit {
	local, _ := netip.ParseAddrPort(c.LocalAddr().String()) // a pipe has none
	v := &visit{server: s, log: log, facts: wmlog.Visit{
		Peer: peer, Server: local.Addr(), Session: s.sessions.Add(1), Protocol: "rtsp", Point: point,
		URL: inbound.Printable(urlOf(req.URL, point), maxURLLength),
	}}
	if s.opts.AccessLog != nil {
		v.facts.User, _ = wmlog.User(s.opts.Gate, playRequest(peer, point, req))
	}
	return v
}

// play notes the start of a stretch of playing, at a place in the file.
func (v *visit) play(transport string, from time.Duration, tracks []bridge.Track) {
	if v.closeStretch(); v.played == 0 {
		v.facts.From = from
	}
	v.facts.Transport, v.facts.Tracks = transport, tracks
}

func (v *visit) closeStretch() {
	if first := v.first.Swap(nil); first != nil {
		v.played += v.last.Load().Sub(*first)
	}
}

// counting returns send, with what it sends counted.
func (v *visit) counting(send func(framed []byte) error) func([]byte) error {
	if v.server.opts.AccessLog == nil {
		return send
	}
	return func(framed []byte) error {
		v.count(framed)
		return send(framed)
	}
}

// count adds framed packets to what the access log will say.
func (v *visit) count(framed []byte) {
	var bytes, packets int64
	for rest := framed; len(rest) > 0; {
		var packet []byte
		if _, packet, rest = cutFrame(rest); !isRTCP(packet) {
			bytes, packets = bytes+int64(len(packet)), packets+1
		}
	}
	if now := time.Now(); packets > 0 {
		v.last.Store(&now)
		v.first.CompareAndSwap(nil, &now)
		v.bytes.Add(bytes)
		v.packets.Add(packets)
	}
}

// isRTCP tells the sender report that each compound packet starts with (RFC 3550 6.1).
func isRTCP(packet []byte) bool { return packet[1] == byte(rtcp.TypeSenderReport) }

// report takes a player's log (MS-RTSP 3.2.5.9, 3.2.5.12). A malformed one fails no request.
func (v *visit) report(text []byte) {
	if v.server.opts.AccessLog == nil {
		return
	}
	switch r, err := wmlog.Parse(string(text)); {
	case err != nil:
		v.log.Info("a player's log is ignored", "error", err)
	case r.ConnectTime():
		v.introduction = r
	default:
		v.write(r)
	}
}

// end makes the last line. Err is what ended the sending, and left says that the
// player took its leave.
func (v *visit) end(err error, left bool) {
	switch {
	case v.packets.Load() == 0:
		return
	case errors.As(err, new(fileError)):
		v.facts.Status = wmlog.Failed
	case errors.Is(err, io.EOF), errors.Is(err, errShutdown), left:
		v.facts.Status = wmlog.Finished
	default:
		v.facts.Status = wmlog.Disconnected
	}
	v.write(v.introduction)
}

func (v *visit) write(r wmlog.Report) {
	v.closeStretch()
	line := v.facts
	line.Duration, line.Bytes, line.Packets, line.Players = v.played, v.bytes.Swap(0), v.packets.Swap(0), int(v.server.playing.Load())
	v.played = 0
	if _, err := v.server.opts.AccessLog.Write(line.Line(r)); err != nil {
		v.log.Warn("a line of the access log is lost", "error", err)
	}
}
