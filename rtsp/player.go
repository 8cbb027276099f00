package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	// Reports go out ahead of the first packet, once more behind it for players
	// that ignore an unknown source, and then whenever filler could be due, which
	// is every reportPeriod in a silence.
	secondReportAfter = 100 * time.Millisecond
	reportPeriod      = 2 * time.Second
)

// packetReader is a cursor into a stream or a clip.
type packetReader interface {
	Read(context.Context) (bridge.Batch, error)
	Close()
}

// player sends a stream to the senders of one session.
type player struct {
	tracks  []bridge.Track // as they were described
	senders []*sender      // one for each track, or one for muxer
	muxer   *tsMuxer
	send    func(framed []byte) error
	name    string        // the CNAME of all its senders
	linger  time.Duration // between the last packet and the BYE

	reader packetReader
	shortcut
	join  *join // nil until there is a packet to go by
	stall stall

	// The session's clock starts at the time origin on the timeline, which is
	// called epoch on the wall. Both outlast a pause. A stall moves origin back.
	origin time.Duration
	epoch  time.Time

	format *bridge.Format
	latest time.Duration // the greatest time that was sent
	sentAt time.Time     // when it was

	silence   silence       // a frame of it, for the sound's sender
	filled    time.Duration // sound up to here has been replaced by silence
	lastSound time.Duration // the time of the latest frame from the source
	soundless bool          // pictures come without sound, and get silence to go with them
}

func (p *player) add(s *sender) {
	if p.senders = append(p.senders, s); p.muxer != nil {
		p.tracks = p.muxer.carried
	} else {
		p.tracks = append(p.tracks, s.track)
	}
	if s.track.Kind == bridge.Audio {
		p.silence = silenceFor(s)
	}
}

func (p *player) sender(kind bridge.Kind) *sender {
	for _, s := range p.senders {
		if s.track.Kind == kind {
			return s
		}
	}
	return nil
}

// enter joins the stream, and returns how long after the session's start that is.
func (p *player) enter(reader *bridge.Reader) time.Duration {
	p.reader, p.join = reader, nil
	if p.joinAt(reader.Backlog()); p.join == nil {
		return 0
	}
	return p.join.start - p.origin
}

// joinAt places the join by the packets of the leading track in batch.
func (p *player) joinAt(batch bridge.Batch) {
	for _, kind := range []bridge.Kind{bridge.Video, bridge.Audio} {
		i := slices.IndexFunc(p.tracks, func(t bridge.Track) bool { return t.Kind == kind })
		cached := slices.DeleteFunc(slices.Clone(batch.Packets), func(packet *bridge.Packet) bool {
			return i < 0 || packet.Track != p.tracks[i].ID
		})
		if len(cached) == 0 {
			continue
		}
		now := time.Now()
		j := newJoin(cached, p.tracks[i], now)
		if p.epoch.IsZero() {
			p.origin, p.epoch = j.start, now
		}
		p.begin(&j, j.start, now)
		p.stall = stall{track: p.tracks[i].ID, claimed: j.edge, claimedAt: now}
		return
	}
}

// begin starts the player's clock at a time on the timeline.
func (p *player) begin(j *join, at time.Duration, now time.Time) {
	p.join, p.latest, p.sentAt, p.filled, p.lastSound = j, at, now, j.start, -forever
	for _, s := range p.senders {
		s.fedAt = now
	}
}

// run sends until ctx or the stream ends, or the player fails.
func (p *player) run(ctx context.Context) error {
	for wait := secondReportAfter; ; {
		if p.join != nil {
			if err := p.tend(); err != nil {
				return err
			}
		}
		joined := p.join != nil
		period, cancel := context.WithTimeout(ctx, wait)
		err := p.relay(period)
		cancel()
		switch {
		case errors.Is(err, io.EOF):
			if !sleep.For(ctx, p.linger) {
				return ctx.Err()
			}
			return errors.Join(err, p.report(true))
		case ctx.Err() != nil:
			return ctx.Err()
		case !errors.Is(err, errPeriodOver):
			return err
		case joined:
			wait = p.untilFiller()
		}
	}
}

var errPeriodOver = errors.New("it is time for a report")

func (p *player) relay(period context.Context) error {
	for {
		batch, err := p.read(period)
		if errors.Is(err, context.DeadlineExceeded) {
			return errPeriodOver
		} else if err != nil {
			return err
		}
		if err := p.follow(batch.Format); err != nil {
			return err
		}
		if p.join == nil {
			if p.joinAt(batch); p.join == nil {
				continue
			}
			if err := p.report(false); err != nil {
				return err
			}
		}
		if err := p.sendBatch(batch.Packets); err != nil {
			return err
		}
	}
}

// follow checks that the player can go on in a new format. H.264 brings its
// parameters along, but sound is decoded as the SDP said.
func (p *player) follow(format *bridge.Format) error {
	if format == p.format {
		return nil
	}
	p.format = format
	for _, was := range p.tracks {
		now, ok := format.Track(was.ID)
		if ok && (now.Codec != was.Codec || now.Kind == bridge.Audio && !now.Compatible(was)) {
			return fmt.Errorf("the %s changed to a format that the player must reconnect for", was.Kind)
		}
		if was.Kind == bridge.Audio {
			p.soundless = !ok && p.muxer == nil
		}
	}
	return nil
}

// now estimates the time on the timeline.
func (p *player) now() time.Duration { return p.latest + time.Since(p.sentAt) }

// tend sends the reports, and filler for the tracks that are silent.
func (p *player) tend() error {
	if err := p.report(false); err != nil {
		return err
	}
	if framed := p.appendFiller(nil); len(framed) > 0 {
		return p.send(framed)
	}
	return nil
}

func (p *player) report(goodbye bool) error {
	if p.join == nil {
		return nil
	}
	var b []byte
	for _, s := range p.senders {
		var err error
		if b, err = s.appendReport(b, p.epoch, p.now()-p.origin, p.name, goodbye); err != nil {
			return err
		}
	}
	return p.send(b)
}
