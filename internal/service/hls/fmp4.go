package hls

import (
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/opus"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4/seekablebuffer"
	mp4codecs "github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/wmbridge/wmbridge/internal/format/timebase"
)

const opusRate = 48000

// fmp4Container packs H.264 and Opus as fragmented MP4 (3.3).
type fmp4Container struct {
	layout           *layout
	init             []byte
	videoID, audioID int
	sequence         uint32
	videoEnd         time.Duration // where the previous part's video ended
}

func newFMP4Container(l *layout) (*fmp4Container, error) {
	f := &fmp4Container{layout: l}
	var init fmp4.Init
	add := func(rate uint32, codec mp4codecs.Codec) int {
		init.Tracks = append(init.Tracks, &fmp4.InitTrack{ID: len(init.Tracks) + 1, TimeScale: rate, Codec: codec})
		return len(init.Tracks)
	}
	if l.hasVideo() {
		f.videoID = add(videoRate, &mp4codecs.H264{SPS: l.h264.SPS, PPS: l.h264.PPS})
	}
	if l.opus != nil {
		f.audioID = add(opusRate, &mp4codecs.Opus{ChannelCount: l.opus.ChannelCount})
	}
	var out seekablebuffer.Buffer
	err := init.Marshal(&out)
	f.init = out.Bytes()
	return f, err
}

func (f *fmp4Container) header() []byte { return f.init }

func (f *fmp4Container) pack(s chunk) ([]byte, error) {
	video, audio := &fmp4.PartTrack{ID: f.videoID}, &fmp4.PartTrack{ID: f.audioID}
	if videoFrames := s.videoFrames(); len(videoFrames) > 0 {
		closeDTSGap(videoFrames[0], f.videoEnd) // Apple 7.3
	}
	for i, sample := range s.samples {
		if !sample.video {
			extend(audio, timebase.Ticks(sample.dts, opusRate), &fmp4.Sample{Duration: uint32(opus.PacketDuration2(sample.data)), Payload: sample.data})
			continue
		}
		payload, err := h264.AVCC(f.layout.units(sample, s.first && video.Samples == nil)).Marshal()
		if err != nil {
			return nil, err
		}
		dts := timebase.Ticks(sample.dts, videoRate)
		f.videoEnd = s.nextVideoDTS(i)
		extend(video, dts, &fmp4.Sample{
			Duration:  uint32(timebase.Ticks(f.videoEnd, videoRate) - dts),
			PTSOffset: int32(timebase.Ticks(sample.pts, videoRate) - dts), IsNonSyncSample: !sample.key, Payload: payload,
		})
	}
	f.sequence++
	part := fmp4.Part{SequenceNumber: f.sequence}
	for _, track := range []*fmp4.PartTrack{video, audio} {
		if track.Samples != nil {
			part.Tracks = append(part.Tracks, track)
		}
	}
	var out seekablebuffer.Buffer
	err := part.Marshal(&out)
	return out.Bytes(), err
}

func extend(track *fmp4.PartTrack, at int64, s *fmp4.Sample) {
	if track.Samples == nil {
		track.BaseTime = uint64(at)
	}
	track.Samples = append(track.Samples, s)
}

// nextVideoDTS returns the DTS of the video frame that follows sample i.
func (s chunk) nextVideoDTS(i int) time.Duration {
	for _, next := range s.samples[i+1:] {
		if next.video {
			return next.dts
		}
	}
	return max(s.until, s.samples[i].dts+tick)
}
