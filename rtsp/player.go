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
	// Sender reports go out before the first packet, and again after secondReportAfter for
	// players that ignore a report from an unknown SSRC. Then they go out whenever filler
	// could be due, which is every reportPeriod while the source is silent.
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
	fastPath
	join  *join // nil until the first packet
	stall stall

	// The session's clock starts at the time origin on the timeline, which corresponds to
	// the wall-clock time epoch. Both are kept across a pause. A stall moves origin back.
	origin time.Duration
	epoch  time.Time

	format *bridge.Format
	latest time.Duration // the greatest time that was sent
	sentAt time.Time     // when that was sent

	silence      silence       // one silent frame, for the audio sender
	filled       time.Duration // audio up to here has been replaced by silence
	lastAudio    time.Duration // the time of the latest audio frame from the source
	audioMissing bool          // video arrives without audio, so silence is sent with it
}

func (p *player) add(s *sender) {
	p.senders = append(p.senders, s)
	if p.muxer != nil {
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
	p.joinAt(reader.Backlog())
	if p.join == nil {
		return 0
	}
	return p.join.start - p.origin
}

// joinAt sets p.join from the packets of the leading track in batch, if it has any.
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
		p.stall = stall{track: p.tracks[i].ID, assumed: j.edge, assumedAt: now}
		return
	}
}

// begin starts the player's clock at a time on the timeline.
func (p *player) begin(j *join, at time.Duration, now time.Time) {
	p.join, p.latest, p.sentAt, p.filled, p.lastAudio = j, at, now, j.start, -forever
	for _, s := range p.senders {
		s.lastInput = now
	}
}

// run sends until ctx or the stream ends, or the player fails.
func (p *player) run(ctx context.Context) error {
	for wait := secondReportAfter; ; {
		if p.join != nil {
			if err := p.sendPeriodic(); err != nil {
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
		if err := p.setFormat(batch.Format); err != nil {
			return err
		}
		if p.join == nil {
			p.joinAt(batch)
			if p.join == nil {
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

// setFormat switches to a new format, or fails if the player can't follow. H.264 carries
// its SPS and PPS in band, but audio is decoded as the SDP said.
func (p *player) setFormat(format *bridge.Format) error {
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
			p.audioMissing = !ok && p.muxer == nil
		}
	}
	return nil
}

// now estimates the current time on the timeline.
func (p *player) now() time.Duration { return p.latest + time.Since(p.sentAt) }

// sendPeriodic sends the sender reports, and filler for the tracks that need it.
func (p *player) sendPeriodic() error {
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
