package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// childDir makes the test binary record into that folder until it is killed.
const childDir = "RECORD_TEST_CHILD_DIR"

func TestMain(m *testing.M) {
	if dir := os.Getenv(childDir); dir != "" {
		recordUntilKilled(dir, os.Args[1])
		return
	}
	goleak.VerifyTestMain(m)
}

func must[T *asf.Reader | *bridge.Format | []byte | []string](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// content is the header and the frames of a file or a broadcast.
type content struct {
	header *asf.Header
	frames []asf.Frame
}

// load reads a file as far as it goes.
func load(path string) content {
	reader := must(asf.NewReader(bytes.NewReader(must(os.ReadFile(path)))))
	c := content{header: reader.Header()}
	for {
		if f, err := reader.ReadFrame(); errors.Is(err, io.EOF) {
			return c
		} else if err == nil {
			c.frames = append(c.frames, f)
		}
	}
}

func (c content) format() *bridge.Format { return must(asftrack.Format(c.header)) }

func publish(s *bridge.Stream, frames []asf.Frame) {
	format, _ := s.Format()
	for _, f := range frames {
		s.Publish(asftrack.Packet(format, f))
	}
}

func (c content) start(opts Options, d disk) (*bridge.Stream, *Recorder) {
	s := bridge.NewStream(nil)
	s.SetFormat(c.format())
	return s, start(s, opts, d, nil)
}

// record returns the files that a recorder makes of c.
func (c content) record(t *testing.T, opts Options) []string {
	t.Helper()
	if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
	s, r := c.start(opts, realDisk)
	publish(s, c.frames)
	r.Close()
	check(t, r.Status().Err)
	return filesOf(opts)
}

func filesOf(opts Options) []string {
	return must(filepath.Glob(filepath.Join(opts.Dir, folderName(opts.Point), "*.asf")))
}

// lane describes a made-up track: video if it has a gop, and else sound.
type lane struct {
	gop    int           // in frames of 100 ms
	late   time.Duration // how long after its time a frame is sent
	silent bool
}

func madeUp(length time.Duration, lanes ...lane) content {
	c := content{header: &asf.Header{File: asf.FileProperties{PacketSize: 1400, Preroll: 3 * time.Second}}}
	for i, l := range lanes {
		s := asf.Stream{Number: uint8(i + 1), Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 1, Channels: 1, SampleRate: 8000}.TypeData()}
		if l.gop > 0 {
			s.Type, s.TypeData = asf.VideoMedia, asf.VideoFormat{Width: 16, Height: 16, FourCC: [4]byte([]byte("WMV2"))}.TypeData()
		}
		c.header.Streams = append(c.header.Streams, s)
		for n := 0; !l.silent && n < int(length/(100*time.Millisecond)); n++ {
			c.frames = append(c.frames, asf.Frame{
				Stream: s.Number, Time: time.Duration(n) * 100 * time.Millisecond, Key: l.gop == 0 || n%l.gop == 0,
				Data: bytes.Repeat(fmt.Appendf(nil, "%d/%d ", i, n), 1+n*37%400),
			})
		}
	}
	sent := func(f asf.Frame) time.Duration { return f.Time + lanes[f.Stream-1].late }
	slices.SortStableFunc(c.frames, func(a, b asf.Frame) int { return int((sent(a) - sent(b)).Milliseconds()) })
	return c
}

func ofStream(frames []asf.Frame, number uint8) []asf.Frame {
	return slices.DeleteFunc(slices.Clone(frames), func(f asf.Frame) bool { return f.Stream != number })
}

func sameFrame(a, b asf.Frame) bool {
	return bytes.Equal(a.Data, b.Data) && bytes.Equal(a.Extensions, b.Extensions)
}

// wantWhole checks that files are finished, begin at zero and with keyframes, and
// together hold each frame of c once.
func wantWhole(t *testing.T, c content, files []string) {
	t.Helper()
	var all []asf.Frame
	for _, path := range files {
		got := wantFinished(t, path)
		if !slices.ContainsFunc(got.frames, func(f asf.Frame) bool { return f.Time == 0 }) {
			t.Errorf("%s has no frame at zero", path)
		}
		for _, s := range got.header.Streams {
			if frames := ofStream(got.frames, s.Number); len(frames) > 0 && !frames[0].Key {
				t.Errorf("stream %d of %s starts without a keyframe", s.Number, path)
			}
		}
		all = append(all, got.frames...)
	}
	for _, s := range c.header.Streams {
		want := ofStream(c.frames, s.Number)
		for s.Type == asf.VideoMedia && len(want) > 0 && !want[0].Key {
			want = want[1:]
		}
		if got := ofStream(all, s.Number); !slices.EqualFunc(got, want, sameFrame) {
			t.Errorf("stream %d: the %d recorded frames are not the %d that were sent", s.Number, len(got), len(want))
		}
	}
}

func wantFinished(t *testing.T, path string) content {
	t.Helper()
	c := load(path)
	if f := c.header.File; f.Broadcast || !f.Seekable || int64(f.Size) != stat(t, path).Size() {
		t.Errorf("%s is not finished: %+v", path, f)
	}
	return c
}

func stat(t *testing.T, path string) os.FileInfo {
	t.Helper()
	info, err := os.Stat(path)
	check(t, err)
	return info
}
