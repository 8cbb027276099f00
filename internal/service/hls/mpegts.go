package hls

import (
	"bytes"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	tscodecs "github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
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
	out          bytes.Buffer
	writer       mpegts.Writer
	video, audio mpegts.Track
	begun        bool

	// lastPicture is the latest decoding time, and lastStep the one that hls.js takes
	// for that picture's duration: the last that it has seen within a part.
	lastPicture, lastStep time.Duration

	sound      [][]byte // waits for its PES packet
	soundStart time.Duration
}

func newTransport(l *layout) (*transport, error) {
	t := &transport{layout: l}
	t.writer.W = &t.out
	if l.hasVideo() {
		t.video = mpegts.Track{PID: videoPID, Codec: &tscodecs.H264{}}
		t.writer.Tracks = append(t.writer.Tracks, &t.video)
	}
	if l.aac != nil {
		t.audio = mpegts.Track{PID: audioPID, Codec: &tscodecs.MPEG4Audio{Config: l.aac.Config}}
		t.writer.Tracks = append(t.writer.Tracks, &t.audio)
	}
	return t, t.writer.Initialize()
}

func (*transport) header() []byte { return nil }

func (t *transport) pack(s slice) (data []byte, err error) {
	t.out.Reset()
	t.layout = s.layout // which may have other parameter sets
	// 3.2: the tables come first. The writer sees to that the first time.
	if t.begun {
		_, err = t.writer.WriteTables()
	}
	t.joinPictures(s.pictures())
	opens := s.first
	for _, sample := range s.samples {
		switch {
		case err != nil:
			return nil, err
		case sample.video:
			err, opens = t.addPicture(sample, opens), false
		default:
			err = t.addSound(sample)
		}
	}
	if err == nil {
		err = t.writeSound()
	}
	t.begun = t.begun || t.out.Len() > 0
	return bytes.Clone(t.out.Bytes()), err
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
	units := t.layout.units(s, opens)
	if len(units) == 0 {
		return nil
	}
	return t.writer.WriteH264(&t.video, ticks(s.pts, videoRate), ticks(s.dts, videoRate), units)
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
	if t.sound = nil; len(frames) == 0 {
		return nil
	}
	return t.writer.WriteMPEG4Audio(&t.audio, ticks(t.soundStart, videoRate), frames)
}
