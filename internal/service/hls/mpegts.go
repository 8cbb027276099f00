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
	// Several audio frames share a PES packet, since each PES packet is padded to whole TS
	// packets.
	framesPerPES = 5
	maxPESJitter = 5 * time.Millisecond
)

// tsContainer packs H.264 and AAC as MPEG-TS (3.2).
type tsContainer struct {
	layout       *layout
	writer       *mpegts.Muxer
	video, audio *mpegts.Track
	begun        bool

	// lastDTS is that of the latest video frame. lastStep is the last DTS step within a
	// part, which hls.js takes as that frame's duration.
	lastDTS, lastStep time.Duration

	audioFrames [][]byte // the frames for the next PES packet
	audioStart  time.Duration
}

func newTSContainer(l *layout) (_ *tsContainer, err error) {
	t := &tsContainer{layout: l}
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

func (*tsContainer) header() []byte { return nil }

func (t *tsContainer) pack(s chunk) (data []byte, err error) {
	t.layout = s.layout // its SPS and PPS may have changed
	// 3.2: the PAT and PMT come first. The first time, the muxer writes them itself.
	if t.begun {
		err = t.writer.WriteTables()
	}
	t.joinVideo(s.videoFrames())
	opens := s.first
	for _, sample := range s.samples {
		if err != nil {
			break
		}
		if sample.video {
			err, opens = t.addVideo(sample, opens), false
		} else {
			err = t.addAudio(sample)
		}
	}
	if err == nil {
		err = t.flushAudio()
	}
	data = bytes.Clone(t.writer.Take())
	t.begun = t.begun || len(data) > 0
	return data, err
}

// joinVideo keeps the start of a part's video from looking like a discontinuity. For a
// frame that is alone in its part, hls.js does that itself.
func (t *tsContainer) joinVideo(videoFrames []*sample) {
	n := len(videoFrames)
	if n > 1 {
		if t.lastStep > 0 && videoFrames[0].dts-t.lastDTS > t.lastStep*3/2 {
			closeDTSGap(videoFrames[0], t.lastDTS+t.lastStep)
		}
		t.lastStep = videoFrames[n-1].dts - videoFrames[n-2].dts
	}
	if n > 0 {
		t.lastDTS = videoFrames[n-1].dts
	}
}

func (t *tsContainer) addVideo(s sample, opens bool) error {
	return t.writer.WriteVideo(t.video, timebase.Ticks(s.pts, mpegts.ClockRate), timebase.Ticks(s.dts, mpegts.ClockRate), t.layout.units(s, opens))
}

func (t *tsContainer) addAudio(s sample) error {
	const maxADTSFrame = 1<<13 - 1 - 7
	if len(s.data) > maxADTSFrame {
		return nil // no AAC frame is that large
	}
	frame := mpeg4audio.SamplesPerAccessUnit * time.Second / time.Duration(t.layout.aac.Config.SampleRate)
	due := t.audioStart + time.Duration(len(t.audioFrames))*frame
	if len(t.audioFrames) == 0 || len(t.audioFrames) == framesPerPES || (s.pts-due).Abs() > maxPESJitter {
		if err := t.flushAudio(); err != nil {
			return err
		}
		t.audioStart = s.pts
	}
	t.audioFrames = append(t.audioFrames, s.data)
	return nil
}

func (t *tsContainer) flushAudio() error {
	frames := t.audioFrames
	t.audioFrames = nil
	return t.writer.WriteAudio(t.audio, timebase.Ticks(t.audioStart, mpegts.ClockRate), frames)
}
