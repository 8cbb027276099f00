package hls

import (
	"bytes"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/mpegts"
	"github.com/wmbridge/wmbridge/internal/format/timebase"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
)

const (
	// A track keeps its PID through a change of layout.
	videoPID, audioPID = 256, 257
	// Frames of sound share a PES packet, since each of those is padded.
	framesPerPES = 5
	maxPESJitter = 5 * time.Millisecond
)

// transport is the container MPEG-TS (3.2).
type transport struct {
	layout       *layout
	writer       *mpegts.Muxer
	video, audio *mpegts.Track
	begun        bool

	// lastPicture is the latest decoding time, and lastStep the one that hls.js takes
	// for that picture's duration: the last that it has seen within a part.
	lastPicture, lastStep time.Duration

	sound      [][]byte // waits for its PES packet
	soundStart time.Duration
}

func newTransport(l *layout) (_ *transport, err error) {
	t := &transport{layout: l}
	var tracks []*mpegts.Track
	if l.hasVideo() {
		t.video = mpegts.H264(videoPID)
		tracks = append(tracks, t.video)
	}
	if l.aac != nil {
		t.audio = mpegts.AAC(audioPID, l.aac.Config)
		tracks = append(tracks, t.audio)
	}
	t.writer, err = mpegts.NewMuxer(tracks...)
	return t, err
}

func (*transport) header() []byte { return nil }

func (t *transport) pack(s slice) (data []byte, err error) {
	t.layout = s.layout // which may have other parameter sets
	// 3.2: the tables come first. The writer sees to that the first time.
	if t.begun {
		err = t.writer.WriteTables()
	}
	t.joinPictures(s.pictures())
	opens := s.first
	for _, sample := range s.samples {
		if err != nil {
			break
		}
		if sample.video {
			err, opens = t.addPicture(sample, opens), false
		} else {
			err = t.addSound(sample)
		}
	}
	if err == nil {
		err = t.writeSound()
	}
	data = bytes.Clone(t.writer.Take())
	t.begun = t.begun || len(data) > 0
	return data, err
}

// joinPictures keeps a part's pictures from looking like a break. For a picture that is
// alone in its part, hls.js sees to that itself.
func (t *transport) joinPictures(pictures []*sample) {
	n := len(pictures)
	if n > 1 {
		if t.lastStep > 0 && pictures[0].dts-t.lastPicture > t.lastStep*3/2 {
			followOn(pictures[0], t.lastPicture+t.lastStep)
		}
		t.lastStep = pictures[n-1].dts - pictures[n-2].dts
	}
	if n > 0 {
		t.lastPicture = pictures[n-1].dts
	}
}

func (t *transport) addPicture(s sample, opens bool) error {
	return t.writer.WriteVideo(t.video, timebase.Ticks(s.pts, mpegts.ClockRate), timebase.Ticks(s.dts, mpegts.ClockRate), t.layout.units(s, opens))
}

func (t *transport) addSound(s sample) error {
	const maxADTSFrame = 1<<13 - 1 - 7
	if len(s.data) > maxADTSFrame {
		return nil // no AAC frame is that large
	}
	frame := mpeg4audio.SamplesPerAccessUnit * time.Second / time.Duration(t.layout.aac.Config.SampleRate)
	due := t.soundStart + time.Duration(len(t.sound))*frame
	if len(t.sound) == 0 || len(t.sound) == framesPerPES || (s.pts-due).Abs() > maxPESJitter {
		if err := t.writeSound(); err != nil {
			return err
		}
		t.soundStart = s.pts
	}
	t.sound = append(t.sound, s.data)
	return nil
}

func (t *transport) writeSound() error {
	frames := t.sound
	t.sound = nil
	return t.writer.WriteAudio(t.audio, timebase.Ticks(t.soundStart, mpegts.ClockRate), frames)
}
