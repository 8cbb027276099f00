package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Clip is a file that is transcoded for one player, who calls its methods one at a
// time. Its times count from the file's start.
type Clip interface {
	// Format describes the tracks, which are as for ServerOptions.Open.
	Format() *bridge.Format
	Duration() time.Duration
	// Play starts the clip's clock at from or, if from is negative, where the reading
	// stopped. It returns the actual start time, which may be earlier.
	Play(ctx context.Context, from time.Duration) (time.Duration, error)
	// Read waits until the next packet is due, and returns it. It returns io.EOF if there
	// is none before the time until. If ctx ends, no packet is lost.
	Read(ctx context.Context, until time.Duration) (*bridge.Packet, error)
	Close()
}

// clipReader adapts a Clip to a packetReader.
type clipReader struct {
	clip  Clip
	until time.Duration
}

func (r clipReader) Read(ctx context.Context) (bridge.Batch, error) {
	p, err := r.clip.Read(ctx, r.until)
	if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
		return bridge.Batch{}, err
	} else if err != nil {
		return bridge.Batch{}, fileError{err}
	}
	return bridge.Batch{Format: r.clip.Format(), Packets: []*bridge.Packet{p}}, nil
}

func (clipReader) Close() {}

// checkClipRange reads the Range of a PLAY for a clip.
func checkClipRange(header string, clip Clip) (playRange, error) {
	r, err := parseRange(header)
	switch {
	case err != nil:
		return r, err
	case r.unit != noRange && r.unit != inTime:
		return r, fmt.Errorf("%w: %s is only for ?format=asf", errRange, r.unit)
	}
	return r, r.checkTime(clip.Duration())
}

// enterClip starts the clip at r. It returns how long after the session's start that is,
// and the Range of the response.
func (p *player) enterClip(ctx context.Context, clip Clip, r playRange) (time.Duration, string, error) {
	from := time.Duration(r.from)
	if r.unit == noRange {
		from = -1
	}
	start, err := clip.Play(ctx, from)
	if err != nil {
		return 0, "", err
	}
	// RFC 2326 B: RTP time keeps following the wall clock through a pause or a seek.
	now, position := time.Now(), time.Duration(0)
	if p.epoch.IsZero() {
		p.epoch = now
	} else {
		position = max(now.Sub(p.epoch), p.latest-p.origin+squeezeStep).Round(time.Millisecond)
	}
	p.reader, p.origin = clipReader{clip, time.Duration(r.to)}, start-position
	// Nothing is cached, so every packet keeps its time.
	p.begin(&join{start: -forever, edge: -forever}, start, now)
	p.audioMissing = false
	return position, nptRange(start, min(time.Duration(r.to), clip.Duration())), nil
}
