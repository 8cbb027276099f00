package plugins

import (
	"math"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	pictureTrack   = 1
	descriptorSize = 32
)

// Frame is a decoded picture in 8-bit YUV 4:2:0, with limited range.
type Frame struct {
	// Width and Height are even.
	Width, Height int
	// AspectX and AspectY give the shape of a pixel. Zero means square.
	AspectX, AspectY int
	// Time is the PTS, and Duration is the stream's usual frame duration.
	Time, Duration time.Duration
	// Data is the Y, U and V planes with no padding (I420).
	Data []byte
}

// FilterFrame passes a picture through the plugins of the Picture stage, on the
// caller's goroutine. It returns in.Data if they left the picture unchanged, nil
// if it is dropped, and otherwise the changed picture, which it writes to spare.
// Spare should be as long as in.Data. FilterFrame keeps neither, and never
// changes in.Data.
//
// The first call waits until the plugins have been started. While a plugin
// with Drop or Stop is not running, which includes the time after Close, every
// picture is dropped.
func (s *Set) FilterFrame(in Frame, spare []byte) []byte {
	c := s.chains[Picture]
	if c == nil {
		return in.Data
	}
	s.started.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	var flags uint8 = flagKey
	if t := c.scope.track(pictureTrack); t == nil || t.Width != in.Width || t.Height != in.Height || t.FrameDuration != in.Duration {
		c.setFormat(in.format())
		flags |= flagSplice
	}
	c.scope.latest = in.Time
	c.showCues()
	for _, slot := range c.slots {
		if in.Data = slot.picture(in, flags, spare); in.Data == nil {
			break
		}
	}
	return in.Data
}

// EndFrames tells the plugins of the Picture stage that the stream of pictures
// has ended. Another may follow.
func (s *Set) EndFrames() {
	c := s.chains[Picture]
	if c == nil {
		return
	}
	s.started.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setFormat(nil)
}

func (f Frame) format() *bridge.Format {
	return &bridge.Format{Tracks: []bridge.Track{{
		ID: pictureTrack, Kind: bridge.Video, Codec: "yuv420p", Width: f.Width, Height: f.Height, FrameDuration: f.Duration,
	}}}
}

// putDescriptor writes the ABI's picture descriptor, for planes that follow it.
func (f Frame) putDescriptor(b []byte) {
	luma := f.Width * f.Height
	for i, n := range [...]int{f.Width, f.Height, descriptorSize, descriptorSize + luma, descriptorSize + luma + luma/4, f.Width, f.Width / 2} {
		le.PutUint32(b[4*i:], uint32(n))
	}
	x, y := f.AspectX, f.AspectY
	for max(x, y) > math.MaxUint16 {
		x, y = x/2, y/2
	}
	if x <= 0 || y <= 0 {
		x, y = 1, 1
	}
	le.PutUint16(b[28:], uint16(x))
	le.PutUint16(b[30:], uint16(y))
}

// picture runs f through the plugin. Its result is that of [Set.FilterFrame].
func (s *slot) picture(f Frame, flags uint8, spare []byte) []byte {
	for s.ready(kindVideo) {
		s.noteCall()
		start := time.Now()
		changed, verdict, err := s.current.picture(&s.chain.scope, f, flags)
		if err != nil {
			s.fail(err)
			continue
		}
		switch verdict {
		case verdictDrop:
			f.Data = nil
			s.reporter.dropped.Add(1)
		case verdictChanged:
			spare = append(spare[:0], changed...)
			f.Data = spare
			s.reporter.changed.Add(1)
			fallthrough
		default:
			s.reporter.out.Add(1)
		}
		s.reporter.noteTime(time.Since(start))
		s.sendEmitted(s.current.out)
		return f.Data
	}
	if s.blocks() && s.wanted()&kindVideo != 0 {
		return nil
	}
	return f.Data
}

// fitLimits adapts the limits to pictures with so many pixels. The memory limit
// is never lowered, since a guest can't give memory back.
func (in *instance) fitLimits(pixels int) {
	pixels = min(pixels, maxPixels)
	in.timeLimit = in.spec.TimeLimit + (time.Duration(pixels) * timePerPixel).Round(time.Millisecond)
	in.linear.limit = max(in.linear.limit, in.spec.MemoryLimit+pictureRoom(pixels))
}

// picture calls on_packet with a copy of f. It returns the planes in the guest's
// memory, which are valid until the next call, and the verdict.
func (in *instance) picture(s *scope, f Frame, flags uint8) ([]byte, uint32, error) {
	const planesAt = headerSize + descriptorSize
	in.begin(callPacket, s)
	input, err := in.input(planesAt + len(f.Data))
	if err != nil {
		return nil, 0, err
	}
	header{
		time: f.Time, data: in.bufferAt + headerSize, size: uint32(descriptorSize + len(f.Data)),
		track: pictureTrack, kind: kindVideo, flags: flags,
	}.put(input)
	f.putDescriptor(input[headerSize:])
	copy(input[planesAt:], f.Data)
	in.stack[0] = uint64(in.bufferAt)
	verdict, err := in.run(in.onPacket)
	if err != nil {
		return nil, 0, err
	}
	if verdict > verdictChanged {
		return nil, 0, in.badVerdict(verdict)
	}
	// The memory moves when it grows, so input may be stale.
	planes, _ := in.memory.Read(in.bufferAt+planesAt, uint32(len(f.Data)))
	return planes, verdict, nil
}

// discard is the sink after the Picture stage, which returns its pictures to the
// caller.
type discard struct{}

func (discard) SetFormat(*bridge.Format)  {}
func (discard) Publish(...*bridge.Packet) {}
func (discard) End()                      {}
