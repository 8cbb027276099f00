package transcode

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// encoding is one track that a stage puts out: a size of the picture, or the sound in one
// codec. Any number of variants carry it. The output's mutex guards it.
type encoding struct {
	kind bridge.Kind
	// onDemand means that it is made only while a variant that carries it is in use.
	onDemand bool

	running bool // its stage has been started
	present bool // it has put out packets of track
	awaited bool // players should wait for it
	track   bridge.Track
	began   time.Time // when it became present
	// A rendition is down while its encoder is failing or has been shed. It is redundant
	// while it would have the size of another picture.
	down, redundant bool

	begun  bool // latest is valid
	latest time.Duration
	recent recentPackets
}

// reset forgets the encoding's broadcast.
func (e *encoding) reset() { *e = encoding{kind: e.kind, onDemand: e.onDemand} }

const (
	// maxRecentBytes and maxRecentPackets bound a GOP that is kept for new variants.
	maxRecentBytes   = 32 << 20
	maxRecentPackets = 1 << 12
	// maxRecentAudio is how many audio packets are kept, which is 3 s or more.
	maxRecentAudio = 150
)

// recentPackets is what a variant starts with if it joins an encoding that is already
// running: the video since its last keyframe, or the last seconds of audio.
type recentPackets struct {
	packets []*bridge.Packet
	bytes   int
}

func (r *recentPackets) add(kind bridge.Kind, p *bridge.Packet) {
	switch {
	case kind == bridge.Audio:
		r.packets = append(r.packets[max(len(r.packets)+1-maxRecentAudio, 0):], p)
		return
	case p.Key:
		clear(r.packets)
		r.packets, r.bytes = r.packets[:0], 0
	case len(r.packets) == 0:
		return
	case len(r.packets) == maxRecentPackets || r.bytes > maxRecentBytes:
		*r = recentPackets{}
		return
	}
	r.packets, r.bytes = append(r.packets, p), r.bytes+len(p.Data)
}
