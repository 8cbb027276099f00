package rtsp

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// maxQueuedResends bounds the packets that a player has asked for and not yet been sent.
const maxQueuedResends = 2 * maxLostPerNACK

// resender answers one session's NACKs on its retransmission stream (MS-RTSP 3.2.5.10).
type resender struct {
	source nackSource
	server *Server
	queue  chan uint16
	worker *worker

	mu      sync.Mutex
	history history
	pace    pace // that of the session's media
}

// startResender resends to the port of rtx, which must have been set up over UDP.
func (s *Server) startResender(rtx *sender, log *slog.Logger) *resender {
	r := &resender{
		source: nackSource{canonical(rtx.ports[0]).Addr(), rtx.ssrc}, server: s,
		queue: make(chan uint16, maxQueuedResends), history: history{credit: initialCredit}, pace: fullSpeed,
	}
	out := overUDP(s.udp, []*sender{rtx})
	r.worker = s.spawn(func(ctx context.Context) error {
		r.run(ctx, out, log)
		return nil
	})
	s.feedback.nacks.add(r.source, r)
	return r
}

// stop does nothing to a nil resender.
func (r *resender) stop() {
	if r != nil {
		r.server.feedback.nacks.remove(r.source, r)
		_ = r.worker.stop() // its function always returns nil
	}
}

// keep adds to the history the packets that s is about to send at pace p.
func (r *resender) keep(s *sender, framed []byte, timestamp uint32, p pace) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history.add(s, framed, timestamp, time.Now())
	r.pace = p
}

// request queues as many of the lost packets as there is room for.
func (r *resender) request(lost []uint16) {
	for _, sequence := range lost {
		select {
		case r.queue <- sequence:
		default:
			return
		}
	}
}

// run sends the queued packets again. It paces them too, since a burst would be lost just
// as the originals were.
func (r *resender) run(ctx context.Context, out *udpSender, log *slog.Logger) {
	var framed []byte
	for {
		select {
		case <-ctx.Done():
			return
		case sequence := <-r.queue:
			now := time.Now()
			r.mu.Lock()
			framed = r.history.appendCopy(framed[:0], sequence, now)
			out.slowTo(r.pace, now.Add(maxASFDelay))
			r.mu.Unlock()
			if err := out.send(framed); err != nil {
				log.Debug("a packet can't be resent", "error", err)
			}
		}
	}
}
