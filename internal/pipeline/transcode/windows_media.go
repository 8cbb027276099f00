package transcode

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// FFmpeg's names for WMV 8 and WMA 2, which are also those of their encoders.
const (
	wmvCodec                   = "wmv2"
	wmaCodec config.AudioCodec = "wmav2"
)

const (
	formatWMA2 = 0x161 // the WAVE format tag
	// wmaFrameSamples is the length of a frame at outputRate.
	wmaFrameSamples = 2048
	// WMV 8 states its frame rate in five bits.
	maxWMVFrameRate = 31

	windowsMediaPacketSize = 3200
	windowsMediaPreroll    = 3 * time.Second
)

// steadyHeader makes the ASF header of a variant, and changes it as seldom as it can. Some
// players stop at a new header, so a track stays declared while the source lacks it.
type steadyHeader struct {
	tracks []bridge.Track // those declared so far in this broadcast, by ID
	sent   bool
}

func (h *steadyHeader) reset() { *h = steadyHeader{} }

// next returns the format to give the stream in place of f, or nil to keep the one it has.
func (h *steadyHeader) next(f *bridge.Format) *bridge.Format {
	if f.Partial { // A Windows Media player gets its header only once.
		return nil
	}
	changed := !h.sent
	for _, track := range f.Tracks {
		switch i, declared := slices.BinarySearchFunc(h.tracks, track.ID, func(t bridge.Track, id int) int { return t.ID - id }); {
		case !declared:
			h.tracks, changed = slices.Insert(h.tracks, i, track), true
		case !h.tracks[i].Compatible(track):
			h.tracks[i], changed = track, true
		}
	}
	if !changed {
		return nil
	}
	h.sent = true
	header := &asf.Header{
		File: asf.FileProperties{PacketSize: windowsMediaPacketSize, Preroll: windowsMediaPreroll}, Content: asf.Content{Title: f.Title},
	}
	for _, track := range h.tracks {
		header.Streams = append(header.Streams, declare(track))
		header.File.MaxBitrate += uint32(track.Bitrate)
	}
	format, err := asftrack.Format(header.AsBroadcast())
	if err != nil || len(h.tracks) == 0 {
		return &bridge.Format{} // Open then says why there is nothing to play.
	}
	return format
}

// declare describes a WMV 8 or WMA 2 track as an ASF stream.
func declare(t bridge.Track) asf.Stream {
	s := asf.Stream{Number: uint8(t.ID), Bitrate: uint32(t.Bitrate)}
	if t.Kind == bridge.Video {
		video := asf.VideoFormat{Width: uint32(t.Width), Height: uint32(t.Height), BitsPerPixel: 24, FourCC: [4]byte{'W', 'M', 'V', '2'}, CodecData: t.Config}
		s.Type, s.TypeData = asf.VideoMedia, video.TypeData()
		return s
	}
	block := uint16(wmaBlockSize(t))
	audio := asf.AudioFormat{
		Tag: formatWMA2, Channels: uint16(t.Channels), SampleRate: uint32(t.SampleRate), BytesPerSecond: uint32(t.Bitrate / 8),
		BlockAlign: block, BitsPerSample: 16, CodecData: t.Config,
	}
	// Audio is declared as spread over a span of one, which leaves it in order (ASF 9.1.1).
	spread := binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16([]byte{1}, block), block)
	s.Type, s.TypeData = asf.AudioMedia, audio.TypeData()
	s.ErrorCorrection, s.ErrorCorrectionData = asf.AudioSpread, slices.Concat(spread, []byte{1, 0, 0})
	return s
}

// wmaBlockSize returns the bytes in each packet of FFmpeg's encoder.
func wmaBlockSize(t bridge.Track) int { return t.Bitrate * wmaFrameSamples / (8 * t.SampleRate) }

// wmvShape is what a WMV header states. It is chosen at the first picture of a broadcast,
// and later sources are fitted into it.
type wmvShape struct {
	size               config.Size
	frameRate, bitrate int
}

// addWindowsMedia adds the variant. If the picture's settings are those of the transcoder
// that this one replaces, it keeps that one's header.
func (t *Transcoder) addWindowsMedia(output WindowsMediaOutput, old *Transcoder) {
	v := newVariant(Variant{WindowsMedia: true}, output.Stream, output.Sink, t.out.addEncoding(bridge.Video), t.audio[wmaCodec])
	v.header = &steadyHeader{}
	if output.After > 0 {
		v.latest[bridge.Video], v.latest[bridge.Audio] = output.After, output.After
	}
	if old != nil && old.settings.Video.Size == t.settings.Video.Size && old.settings.Video.Bitrate == t.settings.Video.Bitrate {
		t.wmvShape.Store(old.wmvShape.Load())
	}
	t.windowsMedia = v
	t.out.addVariant(v)
}

// wmvStage encodes the shared pictures as WMV 8.
type wmvStage struct {
	t      *Transcoder
	target *encoding
	queue  *pictureQueue
}

func (s *wmvStage) run(ctx context.Context, a *attempt) error {
	engine, err := s.t.engines.Find(ctx, s.t.settings.Engine, wmvCodec)
	if err != nil {
		return err
	}
	first, err := s.takeFirst(ctx, a.format)
	if err != nil {
		return err
	}
	plan := first.plan(s.t.settings.Video, engine)
	shape, rate := s.t.wmvShape.Load(), wmvFrameRate(plan.frameDuration)
	if shape == nil {
		shape = &wmvShape{size: plan.outputSize(), frameRate: rate, bitrate: int(plan.bitrate())}
		s.t.wmvShape.Store(shape)
	}
	plan.settings.Size = shape.size
	fitted := plan.outputSize()
	filters := fmt.Sprintf("scale=%d:%d,pad=%d:%d:(ow-iw)/2:(oh-ih)/2,setsar=1", fitted.Width, fitted.Height, shape.size.Width, shape.size.Height)

	// This encoder takes its time base for the frame rate, and shares out its bits by that.
	// So it gets the frames' numbers at that rate, and each frame gets its own time back.
	numbers := frameNumbers{origin: first.Time, rate: rate}
	track := bridge.Track{Kind: bridge.Video, Codec: wmvCodec, Width: shape.size.Width, Height: shape.size.Height, Bitrate: shape.bitrate}
	return s.t.runEngine(ctx, a, job{
		engine: engine, origin: engineClockStart,
		pictures: &pictureInput{queue: s.queue, first: first, rate: rate, stamp: numbers.in},
		args: slices.Concat(engine.KeepTimes(), []string{
			"-filter_threads", "1", "-vf", filters, "-enc_time_base", fmt.Sprintf("1:%d", rate), "-threads", "1",
			"-c:v", wmvCodec, "-b:v", strconv.Itoa(shape.bitrate), "-g", "600", "-force_key_frames", plan.keyframes(),
		}),
		output: func(f nut.Frame, stream nut.Stream) error {
			if track.Config == nil {
				track.Config = withFrameRate(stream.Config, shape.frameRate)
			}
			if at, ok := numbers.out(f.Time); ok {
				s.t.out.publishTo(s.target, track, &bridge.Packet{Time: at, Key: f.Key, Data: f.Data})
			}
			return nil
		},
	})
}

// takeFirst waits for a picture that is later than all that the variant has had. The engine's
// first keyframe would otherwise be dropped, and players would wait for its second.
func (s *wmvStage) takeFirst(ctx context.Context, format *bridge.Format) (*picture, error) {
	for {
		p, err := s.queue.takeFirst(ctx, format)
		if err != nil {
			return nil, err
		}
		stale := false
		s.t.out.update(func() { stale = s.t.windowsMedia.has(bridge.Video, p.Time) })
		if !stale {
			return p, nil
		}
		p.release()
	}
}

// wmvFrameRate returns the source's frame rate, or a half or a third of it if that is too high.
func wmvFrameRate(frameDuration time.Duration) int {
	rate := max(math.Round(1/frameDuration.Seconds()), 1)
	return int(math.Round(rate / math.Ceil(rate/maxWMVFrameRate)))
}

// withFrameRate returns a WMV 8 configuration that states rate. Decoding does not depend on
// that, so a source with another rate need not change the header.
func withFrameRate(config []byte, rate int) []byte {
	config = slices.Clone(config)
	if len(config) > 0 {
		config[0] = byte(rate)<<3 | config[0]&7
	}
	return config
}

// frameNumbers maps times on the timeline to frame numbers at a constant rate, and back.
type frameNumbers struct {
	origin time.Duration
	rate   int

	mu      sync.Mutex
	next    int64 // the least number that the next frame can have
	pending []numberedFrame
}

type numberedFrame struct {
	number int64
	time   time.Duration
}

// in numbers a frame. It refuses one if frames come faster than the rate, since each number
// gets its share of the bitrate. Jitter may put the numbers one ahead of their time.
func (n *frameNumbers) in(at time.Duration) (number int64, ok bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	due := n.numberOf(at - n.origin)
	if n.next > due+1 {
		return 0, false
	}
	number = max(due, n.next)
	n.next, n.pending = number+1, append(n.pending, numberedFrame{number, at})
	return number, true
}

// out takes the time that the engine gives a frame, and returns its time on the timeline.
func (n *frameNumbers) out(engineTime time.Duration) (at time.Duration, ok bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for number := n.numberOf(engineTime); len(n.pending) > 0 && n.pending[0].number <= number; n.pending = n.pending[1:] {
		at, ok = n.pending[0].time, true
	}
	return at, ok
}

func (n *frameNumbers) numberOf(elapsed time.Duration) int64 {
	return int64(math.Round(elapsed.Seconds() * float64(n.rate)))
}
