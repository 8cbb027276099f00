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

// accessRecord writes a session's lines in the access log: one for each log that its
// player sends, and one for what it has played after the last of those.
type accessRecord struct {
	server *Server
	log    *slog.Logger
	facts  wmlog.Visit
	// connectLog is the player's connect-time log, if it sent one.
	connectLog wmlog.Report

	bytes, packets atomic.Int64
	// first and last are the times of the first and the latest write in the current period
	// of play. played is the length of the earlier periods since the last line.
	first, last atomic.Pointer[time.Time]
	played      time.Duration
}

// newAccessRecord starts the record for a request that has been admitted.
func (s *Server) newAccessRecord(c *conn, peer bridge.Peer, point string, req *base.Request, log *slog.Logger) *accessRecord {
	local, _ := netip.ParseAddrPort(c.LocalAddr().String()) // a pipe has none
	v := &accessRecord{server: s, log: log, facts: wmlog.Visit{
		Peer: peer, Server: local.Addr(), Session: s.sessions.Add(1), Protocol: "rtsp", Point: point,
		URL: inbound.Printable(urlOf(req.URL, point), maxURLLength),
	}}
	if s.opts.AccessLog != nil {
		v.facts.User, _ = wmlog.User(s.opts.Gate, playRequest(peer, point, req))
	}
	return v
}

// play notes the start of a period of play, at a position in the file.
func (v *accessRecord) play(transport string, from time.Duration, tracks []bridge.Track) {
	v.endPeriod()
	if v.played == 0 {
		v.facts.From = from
	}
	v.facts.Transport, v.facts.Tracks = transport, tracks
}

func (v *accessRecord) endPeriod() {
	if first := v.first.Swap(nil); first != nil {
		v.played += v.last.Load().Sub(*first)
	}
}

// counting wraps send, so that what it sends is counted.
func (v *accessRecord) counting(send func(framed []byte) error) func([]byte) error {
	if v.server.opts.AccessLog == nil {
		return send
	}
	return func(framed []byte) error {
		v.count(framed)
		return send(framed)
	}
}

// count adds framed packets to what the access log will say.
func (v *accessRecord) count(framed []byte) {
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

// isRTCP recognizes the sender report that each compound packet starts with (RFC 3550
// 6.1).
func isRTCP(packet []byte) bool { return packet[1] == byte(rtcp.TypeSenderReport) }

// report logs a player's own log (MS-RTSP 3.2.5.9, 3.2.5.12). A malformed one does not
// fail the request.
func (v *accessRecord) report(text []byte) {
	if v.server.opts.AccessLog == nil {
		return
	}
	switch r, err := wmlog.Parse(string(text)); {
	case err != nil:
		v.log.Info("a player's log is ignored", "error", err)
	case r.ConnectTime():
		v.connectLog = r
	default:
		v.write(r)
	}
}

// end writes the last line. Err is what ended the sending, and left says that the player
// sent TEARDOWN.
func (v *accessRecord) end(err error, left bool) {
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
	v.write(v.connectLog)
}

func (v *accessRecord) write(r wmlog.Report) {
	v.endPeriod()
	line := v.facts
	line.Duration, line.Bytes, line.Packets, line.Players = v.played, v.bytes.Swap(0), v.packets.Swap(0), int(v.server.playing.Load())
	v.played = 0
	if _, err := v.server.opts.AccessLog.Write(line.Line(r)); err != nil {
		v.log.Warn("a line of the access log is lost", "error", err)
	}
}
