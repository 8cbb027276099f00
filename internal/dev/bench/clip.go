package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/rtsp"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	clipLength = 8 * time.Second
	// warmUp is how long a transcode runs before it is measured.
	warmUp = 3 * time.Second
	x264   = " -c:v libx264 -preset veryfast -tune zerolatency -g 60 -sc_threshold 0 -x264-params sliced-threads=0 -threads 1"
)

// clipArguments are ffmpeg's arguments for the clips.
var clipArguments = map[string]string{
	"2M":    "-f lavfi -i testsrc2=s=1280x720:r=30 -f lavfi -i anoisesrc=r=48000 -ac 2 -c:a aac -b:a 128k -b:v 1872k -maxrate 1872k -bufsize 1M" + x264,
	"500k":  "-f lavfi -i testsrc2=s=640x360:r=30 -f lavfi -i anoisesrc=r=44100 -ac 2 -c:a aac -b:a 64k -b:v 436k -maxrate 436k -bufsize 250k" + x264,
	"480p":  "-f lavfi -i testsrc2=s=640x480:r=30 -f lavfi -i sine -c:a wmav2 -c:v wmv2 -b:v 1500k -g 90",
	"720p":  "-f lavfi -i testsrc2=s=1280x720:r=30 -f lavfi -i sine -c:a wmav2 -c:v wmv2 -b:v 3000k -g 90",
	"radio": "-f lavfi -i anoisesrc=r=44100 -ac 2 -c:a wmav2 -b:a 128k",
	"240p":  "-f lavfi -i testsrc2=s=320x240:r=15 -f lavfi -i sine -c:a wmav2 -b:a 64k -c:v wmv2 -b:v 436k -maxrate 436k -bufsize 500k -g 45",
}

// clip is the frames of a file, sorted by timestamp.
type clip struct {
	path   string
	header *asf.Header
	frames []asf.Frame
}

func (b *bench) clip(ctx context.Context, name string) (*clip, error) {
	path := filepath.Join(b.dir, name+".asf")
	if _, err := os.Stat(path); err != nil {
		args := strings.Fields(fmt.Sprintf("-v error -nostdin %s -t %.0f", clipArguments[name], clipLength.Seconds()))
		if out, err := exec.CommandContext(ctx, "ffmpeg", append(args, path)...).CombinedOutput(); err != nil {
			return nil, fmt.Errorf("making a clip with ffmpeg: %w\n%s", err, out)
		}
	}
	return readClip(path)
}

func readClip(path string) (*clip, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r, err := asf.NewReader(file)
	if err != nil {
		return nil, err
	}
	c := &clip{path: path, header: r.Header().AsBroadcast()}
	starts := make(map[uint8]time.Duration)
	for {
		f, err := r.ReadFrame()
		if errors.Is(err, io.EOF) {
			slices.SortStableFunc(c.frames, func(a, b asf.Frame) int { return cmp.Compare(a.Time, b.Time) })
			return c, nil
		} else if err != nil {
			return nil, err
		}
		if _, ok := starts[f.Stream]; !ok {
			starts[f.Stream] = f.Time
		}
		if f.Time-starts[f.Stream] < clipLength { // so that it loops
			c.frames = append(c.frames, f)
		}
	}
}

// play loops the clip in real time until ctx ends. It emits one frame at a time, so a
// server can batch two frames only by delaying one.
func (c *clip) play(ctx context.Context, stamped bool, emit func(f asf.Frame, number uint32) error) error {
	began, numbers := time.Now(), make(map[uint8]uint32)
	for pass := time.Duration(0); ; pass += clipLength {
		for _, f := range c.frames {
			f.Time += pass
			if !sleep.Until(ctx, began.Add(f.Time)) {
				return ctx.Err()
			}
			if stamped {
				f.Data = stamp{track: f.Stream, number: numbers[f.Stream], sent: time.Now()}.append(slices.Clip(f.Data))
			}
			if err := emit(f, numbers[f.Stream]); err != nil {
				return err
			}
			numbers[f.Stream]++
		}
	}
}

// push sends the clip as an encoder would. If sent is not nil, push calls it just
// before it writes the last packet of each frame.
func (c *clip) push(ctx context.Context, url string, stamped bool, sent func(asf.Frame)) error {
	client, err := push.Dial(ctx, url, push.ClientOptions{})
	if err != nil {
		return err
	}
	defer client.Close()
	header, err := c.header.MarshalBinary()
	if err := errors.Join(err, client.WriteHeader(header)); err != nil {
		return err
	}
	muxer := asf.NewMuxer(c.header)
	var buf []byte
	return c.play(ctx, stamped, func(f asf.Frame, number uint32) error {
		return muxer.Mux(f, number, f.Time, func(p *asf.Packet) (err error) {
			if buf, err = p.AppendBinary(buf[:0]); err != nil {
				return err
			}
			if last := p.Payloads[0]; sent != nil && int(last.Offset)+len(last.Data) == len(f.Data) {
				sent(f)
			}
			return client.WritePacket(buf)
		})
	})
}

// publish plays a stamped clip of H.264 and AAC to an RTSP server.
func (c *clip) publish(s *server, url string) error {
	format, err := asftrack.Format(c.header)
	if err != nil {
		return err
	}
	stream := bridge.NewStream(nil)
	stream.SetFormat(format)
	s.feed(func(ctx context.Context) error { return rtsp.Publish(ctx, url, stream, rtsp.PublishOptions{}) })
	s.feed(func(ctx context.Context) error {
		return c.play(ctx, true, func(f asf.Frame, _ uint32) error {
			stream.Publish(asftrack.Packet(format, f))
			return nil
		})
	})
	return nil
}
