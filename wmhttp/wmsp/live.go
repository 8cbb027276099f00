package wmsp

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	// MPlayer gives up on a connection that is silent for 20 s.
	keepAlivePeriod = 7 * time.Second
	// A fast start must reach the live edge within maxCatchUp, well before its
	// reader would count as slow.
	maxCatchUp = 3 * time.Second
)

// liveFeed relays a live stream. It can't seek or change speed, so it ignores
// the tokens that ask for that.
type liveFeed struct {
	*player
	reader  *bridge.Reader
	entry   *entry
	reading *bridge.Format // the format of the packets being read
	edge    time.Duration  // the send time of the latest packet
	quiet   bool           // no packet has arrived in this keep-alive period
	// fast is the backlog, if it is to be paced at the bitrate that the client
	// asked for.
	fast []*bridge.Packet
}

func (p *player) openLive(x *exchange, stream *bridge.Stream) (_ *liveFeed, err error) {
	f := &liveFeed{player: p}
	if f.reader, err = stream.Subscribe(bridge.ReaderOptions{Peer: x.peer}); err != nil {
		return nil, err
	}
	if err := f.open(x); err != nil {
		f.reader.Close()
		return nil, err
	}
	return f, nil
}

func (f *liveFeed) open(x *exchange) (err error) {
	// The selection refers to the header that the client has, which may be out
	// of date.
	backlog := f.reader.Backlog()
	f.reading = x.session.described
	if f.reading == nil {
		f.reading = backlog.Format
	}
	if f.entry, err = newEntry(f.reading); err != nil {
		return err
	}
	s, err := selectStreams(x.request, f.reading)
	if err != nil {
		return err
	}
	if x.kind == kindNextEntry && !x.pragma.has(switchEntry) {
		s = x.session.selection
	}
	f.features = liveFeatures
	f.begin(x, f.entry, s, false) // a bridge.Reader already starts at keyframes
	changed, err := f.follow(backlog.Format)
	if changed {
		number := x.session.entry.Load() + 1
		f.opening = f.entry.appendHeader(framing.AppendReason(f.opening, framing.Change, 0, nil), f.agent, number)
		f.expectsHeader = f.agent.takesMetadata()
		if !f.expectsHeader {
			x.session.entry.Store(number)
		}
	}
	f.limitFastStart(backlog.Packets)
	return err
}

// limitFastStart limits the granted fast start to the length of the backlog. If
// the client's bitrate is too low to catch up, it grants nothing, and the
// backlog is sent unpaced.
func (f *liveFeed) limitFastStart(backlog []*bridge.Packet) {
	size, span := 0, time.Duration(0)
	for _, packet := range backlog {
		if _, ok := f.selection[packet.Track]; ok {
			size += len(packet.Data)
		}
		span = packet.Edge() - backlog[0].Edge()
	}
	f.pacer.speed = 0
	for _, b := range []*boost{&f.pacer.accel, &f.pacer.burst} {
		b.duration = min(b.duration, span)
		if b.duration < time.Millisecond || f.waiting || b.takes(size) > maxCatchUp {
			*b = boost{}
		}
	}
	if f.pacer.fastFor() > 0 {
		f.fast = backlog
	}
}

func (f *liveFeed) samples(d time.Duration) iter.Seq[sample] {
	return func(yield func(sample) bool) {
		filter := *f.filter
		for _, packet := range f.fast {
			track, _ := f.reading.Track(packet.Track)
			at := uint32((packet.Time + f.entry.header.File.Preroll).Milliseconds())
			if packet.Edge()-f.fast[0].Edge() > d ||
				filter.passes(packet.Track, packet.Key, true) && !yield(sample{track.Kind, at, len(packet.Data)}) {
				return
			}
		}
	}
}

func (f *liveFeed) close() {
	f.reader.Close()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.session.described, f.session.selection = f.entry.format, f.selection
}

func (f *liveFeed) run(ctx context.Context) error {
	err := f.awaitChoice(ctx)
	for err == nil {
		err = f.relayPeriod(ctx)
	}
	return err
}

// relayPeriod relays for keepAlivePeriod. If the source sent nothing in that
// time, a client that needs keep-alives gets a packet with no payloads.
func (f *liveFeed) relayPeriod(ctx context.Context) error {
	period, cancel := context.WithTimeout(ctx, keepAlivePeriod)
	defer cancel()
	for f.quiet = true; ; f.quiet = false {
		batch, err := f.read(period)
		switch {
		case err == nil:
			if err := f.relay(ctx, batch); err != nil {
				return err
			}
		case !errors.Is(err, context.DeadlineExceeded):
			return err
		case f.quiet && f.agent.needsKeepAlive():
			empty, err := appendData(nil, asftrack.EmptyPacket(uint32(f.edge.Milliseconds())))
			return errors.Join(err, f.write(f.appendNumbered(nil, empty)))
		default:
			return nil
		}
	}
}

// read returns the next batch that the player's own goroutine has to send.
func (f *liveFeed) read(ctx context.Context) (bridge.Batch, error) {
	if !f.conn.out.TakesOffers() {
		return f.reader.Read(ctx)
	}
	for {
		batch, err := f.reader.Relay(ctx, f.offer)
		if err != nil || len(batch.Packets) > 0 {
			return batch, err
		}
		if err := f.conn.flush(); err != nil {
			return batch, err
		}
	}
}

// offer sends a batch without blocking, from the goroutine that
// bridge.Reader.Relay shares among readers.
func (f *liveFeed) offer(batch bridge.Batch) (taken, ready bool) {
	if batch.Format != f.reading || len(f.fast) > 0 || !f.conn.mu.TryLock() {
		return false, false
	}
	defer f.conn.mu.Unlock()
	buf := bufpool.Get()
	defer buf.Put()
	f.pack(buf, batch.Packets)
	f.edge, f.quiet = batch.Packets[len(batch.Packets)-1].Edge(), false
	f.stats.bytes.Add(int64(len(buf.B)))
	return true, f.conn.offer(buf.B)
}

func (f *liveFeed) relay(ctx context.Context, batch bridge.Batch) error {
	f.edge = batch.Packets[len(batch.Packets)-1].Edge()
	if batch.Format != f.reading {
		if err := f.announce(ctx, batch.Format); err != nil {
			return err
		}
	}
	packets := batch.Packets
	for ; len(f.fast) > 0 && len(packets) > 0; f.fast, packets = f.fast[1:], packets[1:] {
		size, err := f.send(packets[:1])
		if err != nil {
			return err
		}
		if !sleep.Until(ctx, f.pacer.catchUp(size)) {
			return ctx.Err()
		}
	}
	if len(f.fast) == 0 {
		f.fast = nil // free the backlog
	}
	_, err := f.send(packets)
	return err
}

// send writes the packets that are selected, and returns how many bytes that took.
func (f *liveFeed) send(packets []*bridge.Packet) (int, error) {
	buf := bufpool.Get()
	defer buf.Put()
	f.pack(buf, packets)
	return len(buf.B), f.write(buf.B)
}

func (f *liveFeed) pack(buf *bufpool.Buffer, packets []*bridge.Packet) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, packet := range packets {
		if f.filter.passes(packet.Track, packet.Key, true) {
			buf.B = f.appendNumbered(buf.B, f.entry.data(packet, f.agent.needsPadding()))
		}
	}
}

// appendNumbered appends shared $D packets, and numbers them for this client.
func (f *liveFeed) appendNumbered(b, packets []byte) []byte {
	start := len(b)
	b = append(b, packets...)
	for d := b[start:]; len(d) > 0; {
		d = d[f.number(d, f.sent):]
	}
	return b
}
