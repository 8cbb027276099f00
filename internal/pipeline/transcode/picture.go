package transcode

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/ivf"
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// pictureFormat is what a run of decoded pictures have in common. When it changes, every
// encoder is replaced.
type pictureFormat struct {
	// serial counts the formats of a broadcast.
	serial int
	pictureShape
	// gopOrigin is the time of the first picture. Each GOP starts a whole number of keyframe
	// intervals after it.
	gopOrigin time.Duration
}

// pictureShape is what an encoder has to be told of its pictures.
type pictureShape struct {
	width, height  int
	pixelX, pixelY int // zero if the pixels are square
	frameDuration  time.Duration
}

// asFormat returns the format that the encoders' stages see. Its one track has the serial
// number as its ID.
func (f *pictureFormat) asFormat() *bridge.Format {
	return &bridge.Format{Tracks: []bridge.Track{{ID: f.serial, Kind: bridge.Video, Codec: "yuv420p", Width: f.width, Height: f.height}}}
}

func serialOf(f *bridge.Format) int { return f.Tracks[0].ID }

// pictureInfo describes one decoded picture.
type pictureInfo struct {
	format    *pictureFormat
	Time      time.Duration
	startsGOP bool
	arrived   time.Time
}

// plan returns the plan for an encoder that starts with this picture.
func (p pictureInfo) plan(settings config.Video, engine *ffmpeg.Engine) videoPlan {
	f := p.format
	settings.Deinterlace = config.DeinterlaceNever // The decoder has done that.
	return videoPlan{
		settings: settings, engine: engine, width: f.width, height: f.height, pixelX: f.pixelX, pixelY: f.pixelY,
		frameDuration: f.frameDuration, gopOffset: (p.Time - f.gopOrigin) % settings.KeyframeInterval,
	}
}

// picture is a decoded picture on its way to the encoders, which share its buffer.
type picture struct {
	pictureInfo
	*pictureBuffer
}

// pictureBuffer holds the I420 planes of a picture. The last release returns it to its pool.
type pictureBuffer struct {
	Data []byte
	refs atomic.Int32
	pool picturePool
}

func (b *pictureBuffer) retain() { b.refs.Add(1) }

func (b *pictureBuffer) release() {
	if b.refs.Add(-1) == 0 {
		select {
		case b.pool <- b.Data:
		default:
		}
	}
}

// picturePool reuses buffers. At 720p, a new one for each picture would be 40 MB of garbage
// a second.
type picturePool chan []byte

func newPicturePool() picturePool { return make(picturePool, 2*minQueuedPictures) }

// get returns size bytes, which hold an earlier picture or zeros.
func (p picturePool) get(size int) []byte {
	select {
	case data := <-p:
		if len(data) == size {
			return data
		}
	default:
	}
	return make([]byte, size)
}

// adopt returns a buffer with one reference, for data from get.
func (p picturePool) adopt(data []byte) *pictureBuffer {
	b := &pictureBuffer{Data: data, pool: p}
	b.retain()
	return b
}

// pictureInput is the input of an engine that encodes the shared pictures.
type pictureInput struct {
	queue *pictureQueue
	first *picture
	// stamp converts a time on the timeline to the engine's clock, which has rate ticks a
	// second. It reports false to leave a picture out.
	rate  int
	stamp func(time.Duration) (int64, bool)
}

// feed writes the pictures of the attempt's format to an engine, as IVF.
func (in *pictureInput) feed(ctx context.Context, a *attempt, pipe *nonblock.Lender, dog *watchdog) error {
	head := ivf.Header{FourCC: "I420", Width: a.track.Width, Height: a.track.Height, Rate: in.rate}.Bytes()
	for p := in.first; ; {
		if pts, ok := in.stamp(p.Time); ok {
			dog.writing(true)
			err := pipe.Lend(p.release, ivf.AppendFrameHeader(head, pts, len(p.Data)), p.Data)
			dog.written()
			if err != nil {
				return fmt.Errorf("writing to the engine: %w", err)
			}
			head = nil
		} else {
			p.release()
		}
		var err error
		if p, err = in.queue.take(ctx, a.format); err != nil {
			return err
		}
	}
}
