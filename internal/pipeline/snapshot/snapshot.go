// Package snapshot makes a JPEG of a stream's latest keyframe.
package snapshot

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Encoder is the FFmpeg encoder that the engine must have.
const Encoder = "mjpeg"

const (
	// A JPEG is reused for at least freshFor, and for as long as its keyframe is the latest.
	freshFor = 2 * time.Second
	timeout  = 15 * time.Second
	maxSize  = 8 << 20
	// maxWidth bounds the width of a JPEG. The picture keeps its shape, and is never
	// enlarged.
	maxWidth = 1280
)

// ErrNoPicture means that the stream has no keyframe that can be decoded.
var ErrNoPicture = errors.New("the stream has no picture")

// Renderer makes the snapshots of one server. It makes one at a time, so that dashboards
// cannot starve the streams of CPU.
type Renderer struct{ slot chan struct{} }

// NewRenderer returns an idle renderer.
func NewRenderer() *Renderer { return &Renderer{slot: make(chan struct{}, 1)} }

// Cache holds the latest snapshot of one point. Its zero value is empty.
type Cache struct {
	mu         sync.Mutex
	keyframe   time.Time // when the snapshot's keyframe arrived
	renderedAt time.Time
	jpeg       []byte
	err        error
}

// Render returns a JPEG of the latest keyframe of the first stream that has one. Each stream
// must carry either ASF or H.264 in Annex B.
func (r *Renderer) Render(ctx context.Context, cache *Cache, find func(context.Context) (*ffmpeg.Engine, error), streams ...*bridge.Stream) ([]byte, error) {
	format, key := latestKeyframe(streams)
	if key == nil {
		return nil, ErrNoPicture
	}
	if jpeg, ok, err := cache.lookup(key); ok {
		return jpeg, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case r.slot <- struct{}{}:
		defer func() { <-r.slot }()
	case <-ctx.Done():
		return nil, fmt.Errorf("other snapshots have kept the engine busy: %w", ctx.Err())
	}
	if jpeg, ok, err := cache.lookup(key); ok { // another request has rendered it meanwhile
		return jpeg, err
	}
	e, err := find(ctx)
	if err != nil {
		return nil, err
	}
	jpeg, err := decode(ctx, e, format, key)
	if ctx.Err() == nil {
		cache.mu.Lock()
		defer cache.mu.Unlock()
		cache.keyframe, cache.renderedAt, cache.jpeg, cache.err = key.Arrived(), time.Now(), jpeg, err
	}
	return jpeg, err
}

// lookup returns the cached result, and whether that may be used for key.
func (c *Cache) lookup(key *bridge.Packet) (jpeg []byte, ok bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.jpeg, c.keyframe.Equal(key.Arrived()) || time.Since(c.renderedAt) < freshFor, c.err
}

func latestKeyframe(streams []*bridge.Stream) (*bridge.Format, *bridge.Packet) {
	for _, stream := range streams {
		reader, err := stream.Subscribe(bridge.ReaderOptions{Role: bridge.RoleInternal, Persistent: true})
		if err != nil {
			continue
		}
		cached := reader.Backlog()
		reader.Close()
		for _, p := range slices.Backward(cached.Packets) {
			if t, _ := cached.Format.Track(p.Track); t.Kind == bridge.Video && p.Key && !t.Encrypted {
				return cached.Format, p
			}
		}
	}
	return nil, nil
}

// wrap returns a keyframe as a file, FFmpeg's name for that file's format, and a filter that
// sets the pixel aspect ratio.
func wrap(format *bridge.Format, key *bridge.Packet) (file []byte, kind, aspect string, err error) {
	if format.Header == nil {
		return key.Data, "h264", "", nil
	}
	source, err := asftrack.Header(format)
	if err != nil {
		return nil, "", "", err
	}
	frame := asftrack.Frame(key)
	stream := *source.Stream(frame.Stream)
	if x, y, ok := source.PixelAspect(&stream); ok {
		aspect = fmt.Sprintf("setsar=%d/%d,", x, y)
	}
	stream.Extended, stream.Hidden, frame.Extensions, frame.Time = nil, false, nil, 0
	var b bytes.Buffer
	w, err := asf.NewWriter(&b, &asf.Header{File: asf.FileProperties{Broadcast: true, PacketSize: 8 << 10}, Streams: []asf.Stream{stream}})
	if err == nil {
		err = w.WriteFrame(frame)
	}
	return b.Bytes(), "asf", aspect, err
}

func decode(ctx context.Context, e *ffmpeg.Engine, format *bridge.Format, key *bridge.Packet) ([]byte, error) {
	file, kind, aspect, err := wrap(format, key)
	if err != nil {
		return nil, err
	}
	jpeg, err := e.Run(ctx, []string{
		"-threads", "1", "-f", kind, "-i", "pipe:0", "-frames:v", "1", "-filter_threads", "1",
		"-vf", fmt.Sprintf("%sscale='min(iw*sar,%d)':'max(ow/dar,1)',setsar=1", aspect, maxWidth),
		"-threads", "1", "-c:v", Encoder, "-pix_fmt", "yuvj420p", "-q:v", "4", "-f", "mjpeg", "pipe:1",
	}, file, maxSize)
	if err != nil {
		return nil, fmt.Errorf("the keyframe can't be decoded: %w", err)
	}
	if len(jpeg) == 0 {
		return nil, ErrNoPicture
	}
	return jpeg, nil
}
