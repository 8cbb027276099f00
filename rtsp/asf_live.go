package rtsp

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
)

// quietPeriod is how often a player's idle timeout is extended while its source is silent.
const quietPeriod = 4 * time.Second

// playLive joins the point at its cached keyframe.
func (a *asfSession) playLive() (*asfFeed, error) {
	_ = a.pause() // the player asks for a new start, so the reason of the last end is moot
	reader, err := a.stream.Subscribe(bridge.ReaderOptions{Peer: a.peer})
	if err != nil {
		return nil, err
	}
	a.selection.rewind()
	live := &liveFeed{session: a, reader: reader, content: a.content, format: a.content.format, caughtUpBy: time.Now().Add(asfJoinTime)}
	live.paced = a.usesUDP()
	feed := &asfFeed{run: live.run, close: reader.Close, span: nptRange(0, forever)}
	cached := reader.Backlog().Packets
	a.setPace(cached)
	if len(cached) > 0 {
		feed.sendTime = sendTimeOf(cached[0])
	}
	return feed, nil
}

func sendTimeOf(p *bridge.Packet) uint32 { return uint32(max(p.Edge(), 0).Milliseconds()) }

// liveFeed sends a point's frames, each in ASF packets of its own.
type liveFeed struct {
	session *asfSession
	reader  *bridge.Reader
	content *content
	format  *bridge.Format // of the packets that are being read

	paced      bool
	caughtUpBy time.Time // the deadline for sending the cached GOP
}

func (f *liveFeed) run(ctx context.Context) error {
	for {
		if err := f.relayPeriod(ctx); err != nil {
			return err
		}
	}
}

func (f *liveFeed) relayPeriod(ctx context.Context) error {
	period, cancel := context.WithTimeout(ctx, quietPeriod)
	defer cancel()
	for quiet := true; ; quiet = false {
		batch, err := f.reader.Read(period)
		if errors.Is(err, context.DeadlineExceeded) {
			if quiet {
				// FFmpeg sends keep-alives only while it gets frames, so extend its idle
				// timeout.
				f.session.conn.update(func() {})
			}
			return nil
		} else if err != nil {
			return err
		}
		if err := f.relay(ctx, batch); err != nil {
			return err
		}
	}
}

func (f *liveFeed) relay(ctx context.Context, batch bridge.Batch) error {
	if batch.Format != f.format {
		next, err := liveContent(batch.Format)
		if err != nil {
			return err
		}
		f.format = batch.Format
		if !asftrack.Carries(f.content.header, next.header) {
			return &changeError{next}
		}
	}
	if !f.paced {
		return f.send(batch.Packets)
	}
	// A paced batch can take half a second, which a PAUSE should not have to wait for.
	for frame := range slices.Chunk(batch.Packets, 1) {
		if err := cmp.Or(f.send(frame), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (f *liveFeed) send(packets []*bridge.Packet) error {
	due := packets[0].Arrived()
	if due.Before(f.caughtUpBy) {
		due = f.caughtUpBy
	}
	buf := bufpool.Get()
	defer buf.Put()
	return f.session.transmit(&buf.B, due, func(c *rtpStream) error {
		for _, p := range packets {
			if f.session.selection.takes(p.Track, p.Key, true) {
				buf.B = f.session.appendPackets(buf.B, c, f.content.livePackets(p), sendTimeOf(p))
			}
		}
		return nil
	})
}
