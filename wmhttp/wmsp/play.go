package wmsp

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/scratch"
	"github.com/wmbridge/wmbridge/wmhttp/internal/framing"
)

const (
	// A player that takes nothing for writeTimeout is dropped.
	writeTimeout   = 15 * time.Second
	goodbyeTimeout = time.Second
	// MPlayer gives up on a connection that is silent for 20 s.
	keepAlivePeriod = 7 * time.Second
)

var errLeft = errors.New("the player closed the connection")

// player is a client in the middle of a Play.
type player struct {
	conn    net.Conn
	agent   agent
	chunked bool
	reader  *bridge.Reader

	entry     *entry
	number    uint32         // the entry's playlist-gen-id
	format    *bridge.Format // of the packets that are being read
	selection selection
	sent      uint32        // $D packets
	edge      time.Duration // the send time of the latest

	// asked is the request's selection, of askedOf. Each change of stream starts
	// from it, so that a kind of stream that goes and returns is treated as before.
	asked   selection
	askedOf *bridge.Format
}

// play follows 3.2.5.6. A live stream can't be sought or sped up, so the tokens
// that ask for that have no effect, and are not echoed.
func (s *Server) play(x *exchange, stream *bridge.Stream) (int, error) {
	reader, err := stream.Subscribe(bridge.ReaderOptions{Peer: x.peer})
	if err != nil {
		return statusOf(err), err
	}
	defer reader.Close()
	p := &player{agent: x.agent, chunked: x.pragma.is("version11-enabled", 1), reader: reader, number: x.session.entry, sent: x.session.sent}
	if uint8(p.sent) == math.MaxUint8 {
		p.sent++ // 2.2.3.1.2: a response's first $D does not have the flags 255
	}
	opening, status, err := p.open(x)
	if err != nil {
		return status, err
	}
	if !s.admit() {
		return http.StatusServiceUnavailable, errors.New("the server is shutting down")
	}
	defer s.players.Done()
	if p.conn, _, err = http.NewResponseController(x.w).Hijack(); err != nil {
		return http.StatusInternalServerError, err
	}
	x.log.Info("player joined")
	err = p.run(s.ctx, x.w.Header(), opening)
	x.session.described, x.session.entry, x.session.sent = p.entry.format, p.number, p.sent
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded) && s.ctx.Err() == nil:
		x.log.Warn("slow player dropped", "error", fmt.Sprintf("it has read nothing for %v", writeTimeout))
	case errors.Is(err, bridge.ErrTooSlow):
		x.log.Warn("slow player dropped", "error", err)
	case errors.Is(err, io.EOF):
		x.log.Info("player left", "why", "the stream ended")
	default:
		x.log.Info("player left", "why", err)
	}
	return http.StatusOK, nil
}

func (s *Server) admit() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.players.Add(1)
	}
	return s.ctx.Err() == nil
}

// open sets the response's headers, and returns the packets that it starts with.
func (p *player) open(x *exchange) (opening []byte, status int, err error) {
	// The selection refers to the header that the client has, which may be old.
	current := p.reader.Backlog().Format
	if p.format = x.session.described; p.format == nil {
		p.format = current
	}
	if p.entry, err = newEntry(p.format); err != nil {
		return nil, statusOf(err), err
	}
	if p.selection, err = selectStreams(x.request, p.format); err != nil {
		return nil, http.StatusBadRequest, err
	}
	p.asked, p.askedOf = p.selection, p.format
	opening = p.entry.appendHeader(nil, p.agent, p.number)
	if x.reset && x.repeatsHeader() {
		opening = framing.AppendReason(opening, framing.End, framing.MoreEntries, nil)
		opening = framing.AppendReason(opening, framing.Change, 0, nil)
		opening = p.entry.appendHeader(opening, p.agent, p.number)
	}
	if opening, err = p.follow(opening, current); err != nil {
		return nil, statusOf(err), err
	}
	x.setHeaders("application/x-mms-framed")
	if p.agent.takesMetadata() && p.number != x.session.entry {
		x.w.Header().Add("Pragma", "expect-new-header=1")
	}
	return opening, http.StatusOK, nil
}

// follow appends a change of stream (3.2.4.2) if format needs one. The $E that
// may come first is left out: FFmpeg and VLC take it for the end.
func (p *player) follow(b []byte, format *bridge.Format) ([]byte, error) {
	if format == p.format {
		return b, nil
	}
	next, err := newEntry(format)
	if err != nil {
		return b, err
	}
	if p.format = format; p.entry.carries(next) {
		return b, nil
	}
	p.selection, p.entry = p.asked.follow(p.askedOf, format), next
	p.number++
	return next.appendHeader(framing.AppendReason(b, framing.Change, 0, nil), p.agent, p.number), nil
}

func (p *player) run(server context.Context, header http.Header, opening []byte) error {
	ctx, stop := context.WithCancelCause(server)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer p.conn.Close()
	defer stop(nil)
	if err := p.conn.SetReadDeadline(time.Time{}); err != nil {
		return err
	}
	wg.Go(func() {
		var discard [256]byte
		for {
			if _, err := p.conn.Read(discard[:]); err != nil {
				stop(errLeft)
				return
			}
		}
	})
	defer context.AfterFunc(server, func() { time.AfterFunc(goodbyeTimeout, func() { p.conn.Close() }) })()

	if err := p.writeHead(header); err != nil {
		return err
	}
	err := p.write(opening)
	for err == nil {
		err = p.relayPeriod(ctx)
	}
	if server.Err() != nil {
		err = io.EOF
	} else if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if errors.Is(err, io.EOF) {
		return errors.Join(err, p.finish())
	}
	return err
}

// relayPeriod relays for keepAlivePeriod. If the source sent nothing in it, the
// clients that need one get a packet with no payloads.
func (p *player) relayPeriod(ctx context.Context) error {
	period, cancel := context.WithTimeout(ctx, keepAlivePeriod)
	defer cancel()
	for quiet := true; ; quiet = false {
		batch, err := p.reader.Read(period)
		switch {
		case err == nil:
			if err := p.relay(batch); err != nil {
				return err
			}
		case !errors.Is(err, context.DeadlineExceeded):
			return err
		case quiet && p.agent.needsKeepAlive():
			empty, err := emptyData(p.edge)
			return errors.Join(err, p.write(p.appendData(nil, empty)))
		default:
			return nil
		}
	}
}

func (p *player) relay(batch bridge.Batch) (err error) {
	p.edge = batch.Packets[len(batch.Packets)-1].Edge()
	buf := scratch.Get()
	defer buf.Put()
	if buf.B, err = p.follow(buf.B, batch.Format); err != nil {
		return err
	}
	for _, packet := range batch.Packets {
		if p.selection.wants(packet) {
			buf.B = p.appendData(buf.B, p.entry.data(packet, p.agent.needsPadding()))
		}
	}
	return p.write(buf.B)
}

// appendData appends shared $D packets, and numbers them for this client.
func (p *player) appendData(b, packets []byte) []byte {
	start := len(b)
	b = append(b, packets...)
	for d := b[start:]; len(d) > 0; d = d[framing.HeaderSize+int(binary.LittleEndian.Uint16(d[2:])):] {
		binary.LittleEndian.PutUint32(d[framing.HeaderSize:], p.sent)
		d[incarnationOffset], d[flagsOffset] = uint8(p.number-1), uint8(p.sent)
		p.sent++
	}
	return b
}
