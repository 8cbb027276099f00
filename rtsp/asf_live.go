package rtsp

import (
	"context"
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/scratch"
)

// quietPeriod is how often a player whose source is silent is looked after.
const quietPeriod = 4 * time.Second

// playLive joins the point at its cached keyframe.
func (a *asfSession) playLive() (*asfFeed, error) {
	_ = a.pause() // whatever ended it, the player asks for a new start
	reader, err := a.stream.Subscribe(bridge.ReaderOptions{Peer: a.peer})
	if err != nil {
		return nil, err
	}
	a.selection.rewind()
	live := &liveFeed{session: a, reader: reader, content: a.content, format: a.content.format}
	feed := &asfFeed{run: live.run, close: reader.Close, span: nptRange(0, forever)}
	if cached := reader.Backlog().Packets; len(cached) > 0 {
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
				// FFmpeg sends keep-alives only while it gets frames.
				f.session.conn.update(func() {})
			}
			return nil
		} else if err != nil {
			return err
		}
		if err := f.relay(batch); err != nil {
			return err
		}
	}
}

func (f *liveFeed) relay(batch bridge.Batch) error {
	if batch.Format != f.format {
		next, err := liveContent(batch.Format)
		if err != nil {
			return err
		}
		if f.format = batch.Format; !asfbridge.Carries(f.content.header, next.header) {
			return &changeError{next}
		}
	}
	buf := scratch.Get()
	defer buf.Put()
	return f.session.transmit(&buf.B, func(c *carrier) error {
		for _, p := range batch.Packets {
			if f.session.selection.takes(p.Track, p.Key, true) {
				buf.B = c.appendFrame(buf.B, f.content.livePackets(p), sendTimeOf(p))
			}
		}
		return nil
	})
}
