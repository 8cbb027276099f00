package transcode

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	outputRate = 48000
	g711Rate   = 8000

	maxFilterWait = 6 * time.Second
)

// audioStage decodes the selected audio track to PCM, or passes its AAC through.
type audioStage struct {
	t     *Transcoder
	clock *pcmClock // nil while the PCM stream is off the air
}

func (s *audioStage) run(ctx context.Context, a *attempt) error {
	header, err := asftrack.Header(a.format)
	if err != nil {
		return err
	}
	settings := s.t.settings.Audio
	inUse, listening := s.t.out.audioInUse()
	if a.track.Codec == "aac" && settings.Codec == config.AAC && settings.Passthrough && settings.Bitrate == 0 && !s.t.needsPCM {
		first, err := a.peek(ctx, 1)
		if len(first) == 0 {
			return err
		}
		wave, _ := header.Streams[0].Audio()
		if source, ok := newAACSource(wave, first[0].Data); ok && (!listening || inUse.Compatible(source.track)) {
			return s.passThrough(ctx, a, source)
		}
	}
	rate, channels := outputRate, settings.Channels
	if listening && encodable(inUse) {
		rate, channels = inUse.SampleRate, inUse.Channels
	}
	if err := s.usePCM(rate, channels); err != nil {
		return err
	}
	return s.decode(ctx, a, header)
}

// passThrough gives the main variant the source's own AAC. Meanwhile it decodes that for as
// long as another codec is wanted.
func (s *audioStage) passThrough(parent context.Context, a *attempt, source aacSource) error {
	t := s.t
	s.endPCM()
	if t.file {
		return t.passAudio(parent, a, source)
	}
	t.passingAudio.Store(true)
	defer t.passingAudio.Store(false)
	others := stage{
		name: "audio decoder for other codecs", in: a.stage.in, run: s.decodeForOthers,
		giveUp: func() {
			t.out.withdraw(func(e *encoding) bool { return e.kind == bridge.Audio && e != t.out.main[bridge.Audio] })
		},
	}
	ctx, stop := context.WithCancel(parent)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() {
		t.pcmDemand.serve(ctx, nil, func(ctx context.Context) {
			t.supervise(ctx, others)
			s.endPCM()
		})
	})
	return t.passAudio(ctx, a, source)
}

func (s *audioStage) decodeForOthers(ctx context.Context, a *attempt) error {
	header, err := asftrack.Header(a.format)
	if err != nil {
		return err
	}
	if err := s.usePCM(outputRate, s.t.settings.Audio.Channels); err != nil {
		return err
	}
	return s.decode(ctx, a, header)
}

func (s *audioStage) endPCM() {
	s.clock = nil
	s.t.pcmSink.End()
}

// usePCM puts the PCM stream on the air. If that already has the right format it is left
// alone, so that the encoder keeps running.
func (s *audioStage) usePCM(rate, channels int) error {
	if s.clock != nil && s.clock.rate == rate && s.clock.channels == channels {
		return nil
	}
	format, err := pcmFormat(s.t.sampleFormat(), rate, channels)
	if err != nil {
		return err
	}
	s.clock = newPCMClock(s.t.sampleFormat(), rate, channels)
	s.t.pcmSink.SetFormat(format)
	return nil
}

// sampleFormat returns the format of the PCM stream.
func (t *Transcoder) sampleFormat() sampleFormat {
	if t.needsPCM {
		return int16Samples
	}
	return floatSamples
}

func pcmFormat(samples sampleFormat, rate, channels int) (*bridge.Format, error) {
	wave := asf.AudioFormat{
		Tag: samples.tag, Channels: uint16(channels), SampleRate: uint32(rate), BitsPerSample: uint16(8 * samples.size),
		BlockAlign: uint16(channels * samples.size), BytesPerSecond: uint32(rate * channels * samples.size),
	}
	return asftrack.Format(engineHeader(asf.Stream{Type: asf.AudioMedia, TypeData: wave.TypeData()}))
}

func (s *audioStage) decode(ctx context.Context, a *attempt, header *asf.Header) error {
	engine, err := s.t.engines.Find(ctx, s.t.settings.Engine)
	if err != nil {
		return err
	}
	first, err := a.peek(ctx, 1)
	if len(first) == 0 {
		return err
	}
	start := s.t.startTime(a)
	aligner, restamp := newAligner(a.track, s.clock.length), blockRestamper(a.track)
	var flowing time.Time // when the first audio was published
	spliced := false
	publish := func(pieces []decodedAudio) {
		for _, audio := range pieces {
			if audio.splice {
				spliced, s.clock.jitter = true, audio.jitter
			}
			if len(audio.data) == 0 || audio.at+s.clock.length(audio.data) <= start {
				continue
			}
			// A filter may be dropping all the audio, and players must not wait for it for
			// ever.
			if flowing.IsZero() {
				flowing = time.Now()
			} else if !s.t.file && time.Since(flowing) > maxFilterWait && !s.t.pcm.Started(engineTrack) {
				s.t.out.stopAwaiting(bridge.Audio)
			}
			s.clock.alone = s.audioOnly()
			s.t.pcmSink.Publish(s.clock.place(audio.at, audio.data, spliced)...)
			spliced = false
		}
	}
	defer func() { publish(aligner.flush()) }()
	return s.t.runEngine(ctx, a, job{
		engine: engine, header: header, origin: first[0].Time,
		args: []string{"-ar", strconv.Itoa(s.clock.rate), "-ac", strconv.Itoa(s.clock.channels), "-c:a", s.clock.format.codec},
		before: func(p *bridge.Packet, f *asf.Frame) {
			aligner.in(p)
			f.Time = restamp(p)
		},
		output: func(f nut.Frame, _ nut.Stream) error {
			if len(f.Data)%s.clock.frameSize() != 0 {
				return fmt.Errorf("the engine put out %d bytes, which are no whole samples", len(f.Data))
			}
			s.clock.format.clip(f.Data)
			publish(aligner.out(f.Time, f.Data))
			return nil
		},
	})
}

// audioOnly reports whether the source has no video for the audio to stay in sync with.
func (s *audioStage) audioOnly() (absent bool) {
	s.t.out.update(func() { absent = s.t.out.absent[bridge.Video] })
	return absent
}

// blockRestamper returns the time to give each block on its way to the decoder.
//
// In WMA Lossless, and in WMA Pro whose frames have no length prefix, FFmpeg decodes a block
// when the next one arrives, and gives the audio that later time, which is half a second
// late. So each block is given the time of the block before it.
func blockRestamper(track bridge.Track) func(*bridge.Packet) time.Duration {
	const flagsOffset, lengthPrefix = 14, 0x40
	late := (track.Codec == "wmalossless" || track.Codec == "wmapro") &&
		len(track.Config) > flagsOffset && track.Config[flagsOffset]&lengthPrefix == 0
	previous := time.Duration(-1)
	return func(p *bridge.Packet) time.Duration {
		at := p.Time
		if late && previous >= 0 {
			at = previous
		}
		previous = p.Time
		return at
	}
}
