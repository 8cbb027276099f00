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

// Encoder is what the engine must have.
const Encoder = "mjpeg"

const (
	// A picture is used again for at least freshFor, and for as long as it is the latest.
	freshFor = 2 * time.Second
	timeout  = 15 * time.Second
	maxSize  = 8 << 20
	// maxWidth bounds a picture, which keeps its shape and is never enlarged.
	maxWidth = 1280
)

// ErrNoPicture means that the stream has no keyframe that can be decoded.
var ErrNoPicture = errors.New("the stream has no picture")

// Renderer takes the pictures of a server, one at a time, so that no number of
// dashboards can take the processors from the streams.
type Renderer struct{ turn chan struct{} }

// NewRenderer returns an idle camera.
func NewRenderer() *Renderer { return &Renderer{turn: make(chan struct{}, 1)} }

// Cache keeps the latest picture of one point. Its zero value is empty.
type Cache struct {
	mu       sync.Mutex
	keyframe time.Time // when that arrived
	takenAt  time.Time
	jpeg     []byte
	err      error
}

// Take returns the latest keyframe of the first stream that has one. Each carries
// either ASF or H.264 in Annex B.
func (c *Renderer) Render(ctx context.Context, cache *Cache, find func(context.Context) (*ffmpeg.Engine, error), streams ...*bridge.Stream) ([]byte, error) {
	format, key := latestKeyframe(streams)
	if key == nil {
		return nil, ErrNoPicture
	}
	if jpeg, ok, err := cache.shows(key); ok {
		return jpeg, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, fmt.Errorf("other snapshots have kept the engine busy: %w", ctx.Err())
	}
	if jpeg, ok, err := cache.shows(key); ok { // another request has taken it meanwhile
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
		cache.keyframe, cache.takenAt, cache.jpeg, cache.err = key.Arrived(), time.Now(), jpeg, err
	}
	return jpeg, err
}

func (f *Cache) shows(key *bridge.Packet) (jpeg []byte, ok bool, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.jpeg, f.keyframe.Equal(key.Arrived()) || time.Since(f.takenAt) < freshFor, f.err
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

// wrap returns a keyframe as a file, FFmpeg's name for its format, and the
// filter that squares its pixels.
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
