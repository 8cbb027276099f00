package transcode

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	silentTrack  = -1 // the ID of no source's track
	silenceRate  = 8000
	silencePiece = 40 * time.Millisecond
	// Silence that is further behind the video than this leaves a hole.
	maxSilenceLag = time.Second
)

// silence makes an audio track for a source that has none. It follows the video's
// clock, and runs on by the wall's between pictures, which may be seconds apart.
type silence struct {
	format *bridge.Format
	begun  bool
	next   time.Duration
}

func newSilence() (*silence, error) {
	format, err := pcmFormat(silenceRate, 1)
	if err != nil {
		return nil, err
	}
	return &silence{format: format}, nil
}

// fill brings the audio lane up to where the video lane is.
func (s *silence) fill(audio, video *lane) {
	if video.releasedAt.IsZero() {
		return
	}
	now := video.released + time.Since(video.releasedAt)
	splice := !s.begun || now-s.next > maxSilenceLag
	if splice {
		s.begun, s.next = true, now.Truncate(time.Millisecond)
	}
	for ; s.next <= now; s.next, splice = s.next+silencePiece, false {
		data := make([]byte, pcm.Count(silencePiece, silenceRate)*sampleSize)
		audio.put(&bridge.Packet{Track: laneTrack, Time: s.next, Splice: splice, Data: data}, time.Time{})
	}
}
