package transcode

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	silentTrack  = -1 // an ID that no source's track has
	silenceRate  = 8000
	silencePiece = 40 * time.Millisecond
	// Silence that falls further than this behind the video skips ahead.
	maxSilenceLag = time.Second
)

// silence generates an audio track for a source that has none. It follows the video's
// timestamps, and the wall clock between frames, which may be seconds apart.
type silence struct {
	format *bridge.Format
	begun  bool
	next   time.Duration
}

func newSilence() (*silence, error) {
	format, err := pcmFormat(int16Samples, silenceRate, 1)
	if err != nil {
		return nil, err
	}
	return &silence{format: format}, nil
}

// fill generates silence up to the video's position.
func (s *silence) fill(audio, video *trackPacer) {
	if video.releasedAt.IsZero() {
		return
	}
	now := video.released + time.Since(video.releasedAt)
	splice := !s.begun || now-s.next > maxSilenceLag
	if splice {
		s.begun, s.next = true, now.Truncate(time.Millisecond)
	}
	for ; s.next <= now; s.next, splice = s.next+silencePiece, false {
		data := make([]byte, pcm.Count(silencePiece, silenceRate)*int16Samples.size)
		audio.put(&bridge.Packet{Track: engineTrack, Time: s.next, Splice: splice, Data: data}, time.Time{})
	}
}
