package hls

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// One track waits for the other while it has less than these.
	maxSkew        = 3 * time.Second
	maxHeldBytes   = 32 << 20
	maxHeldSamples = 1024
	// Sound waits for a picture only pictureGrace longer than it has had to within the
	// last leadMemory or two.
	pictureGrace = 400 * time.Millisecond
	leadMemory   = 4 * time.Second

	// usualFrame stands in for the duration of a frame where that is unknown.
	usualFrame = 40 * time.Millisecond
	// tick keeps decoding times apart.
	tick = time.Millisecond
)

// sample is a frame of video or audio.
type sample struct {
	video, key bool
	pts, dts   time.Duration
	data       []byte
}

// interleaver gives packets their decoding times, and puts them in that order.
type interleaver struct {
	layout       *layout
	video, audio []sample
	bytes        int
	soundLead    soundLead

	// unspent holds, in order, the times that no frame has yet been decoded at.
	unspent []time.Duration
}

func (v *interleaver) add(p *bridge.Packet) {
	s := sample{key: p.Key, pts: p.Time, dts: p.Time, data: p.Data}
	switch {
	case len(p.Data) == 0:
		return
	case v.layout.hasVideo() && p.Track == v.layout.video.ID:
		s.video, s.dts = true, v.decodingTime(p)
		v.video = append(v.video, s)
		v.soundLead.notePicture(s.dts)
	case v.layout.hasAudio() && p.Track == v.layout.audio.ID:
		v.audio, v.soundLead.sound = append(v.audio, s), s.dts
	default:
		return
	}
	v.bytes += len(p.Data)
}

// decodingTime deals out the presentation times in rising order, as many frames
// late as the stream reorders. Unlike mediacommon's DTSExtractor that needs no
// slice header, so it holds for interlaced video, and after a frame was left out.
func (v *interleaver) decodingTime(p *bridge.Packet) time.Duration {
	depth := v.layout.reorder
	if depth > 0 && (len(v.unspent) == 0 || p.Time-v.unspent[depth-1] > time.Second && p.Key) {
		v.unspent = v.unspent[:0]
		for n := depth; n > 0; n-- {
			v.unspent = append(v.unspent, p.Time-time.Duration(n)*usualFrame)
		}
	}
	at, _ := slices.BinarySearch(v.unspent, p.Time)
	v.unspent = slices.Insert(v.unspent, at, p.Time)
	dts := v.unspent[0]
	v.unspent = slices.Delete(v.unspent, 0, 1)
	return dts
}

// next returns the earliest sample, unless an earlier one may yet come. With
// drain it waits for none.
func (v *interleaver) next(drain bool) (s sample, ok bool) {
	queue, awaited, patience := &v.video, len(v.audio) == 0 && v.layout.hasAudio(), maxSkew
	if len(v.video) == 0 || len(v.audio) > 0 && v.audio[0].dts < v.video[0].dts {
		queue, awaited, patience = &v.audio, len(v.video) == 0 && v.layout.hasVideo(), v.soundLead.patience()
	}
	q := *queue
	if len(q) == 0 {
		return s, false
	}
	if room := q[len(q)-1].dts-q[0].dts < patience && len(q) < maxHeldSamples && v.bytes < maxHeldBytes; awaited && room && !drain {
		return s, false
	}
	s, q[0] = q[0], sample{}
	*queue, v.bytes = q[1:], v.bytes-len(s.data)
	return s, true
}

// soundLead knows how far sound usually runs ahead of the pictures.
type soundLead struct {
	sound time.Duration // the time of the latest
	// peak is the greatest lead since the picture at since, and before that of the period before.
	peak, before, since time.Duration
	known               bool
}

func (l *soundLead) notePicture(dts time.Duration) {
	if !l.known || dts-l.since > leadMemory {
		l.peak, l.before, l.since, l.known = 0, l.peak, dts, true
	}
	l.peak = max(l.peak, l.sound-dts)
}

// patience returns how much sound may be held for a picture. Beyond it the picture is
// overdue, and the sound goes on at its usual delay.
func (l *soundLead) patience() time.Duration {
	if !l.known {
		return maxSkew
	}
	return min(max(l.peak, l.before)+pictureGrace, maxSkew)
}
