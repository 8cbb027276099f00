package record

import (
	"bytes"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// framesIn returns the frames of files that may be unfinished, or even empty.
func framesIn(files []string) (frames []asf.Frame) {
	for _, path := range files {
		if _, err := inspect(path); err == nil {
			frames = append(frames, load(path).frames...)
		}
	}
	return frames
}

func wantPrefix(t *testing.T, c content, frames []asf.Frame) {
	t.Helper()
	for _, s := range c.header.Streams {
		got, want := ofStream(frames, s.Number), ofStream(c.frames, s.Number)
		if len(got) > len(want) || !slices.EqualFunc(got, want[:len(got)], sameFrame) {
			t.Errorf("the %d frames of stream %d are not its first", len(got), s.Number)
		}
	}
}

func TestRecoveryFromAnyLength(t *testing.T) {
	t.Parallel()
	c, opts := madeUp(5*time.Second, lane{gop: 10}, lane{}), Options{Dir: t.TempDir()}
	path := c.record(t, opts)[0]
	whole := must(os.ReadFile(path))
	header := must(load(path).header.AsBroadcast().MarshalBinary())
	unfinished := slices.Concat(header, whole[len(header):])
	size := load(path).header.File.PacketSize
	end := len(header) + int(load(path).header.File.Packets)*size
	modified := time.Now().Add(-time.Hour).Truncate(time.Minute)

	lengths := []int{0, len(header) - 1, len(header), end - 1, end, end + 5, end + 30, len(whole)}
	for range 20 {
		lengths = append(lengths, rand.N(len(whole)))
	}
	for _, n := range lengths {
		check(t, os.WriteFile(path, unfinished[:n], 0o600))
		check(t, os.Chtimes(path, time.Time{}, modified))
		Recover(opts.Dir, nil)
		got, err := os.ReadFile(path)
		switch {
		case n < len(header):
			if err != nil || !bytes.Equal(got, unfinished[:n]) {
				t.Errorf("%d bytes with no mark were touched", n)
			}
		case n < len(header)+size:
			if err == nil {
				t.Errorf("%d bytes with no frame were kept", n)
			}
		case n >= end && !bytes.Equal(got, whole):
			t.Errorf("%d bytes were not finished as the recorder would have", n)
		default:
			recovered := wantFinished(t, path)
			wantPrefix(t, c, recovered.frames)
			if int(recovered.header.File.Packets) != (min(n, end)-len(header))/size || !stat(t, path).ModTime().Equal(modified) {
				t.Errorf("%d bytes lost packets or their date", n)
			}
		}
	}

	check(t, os.WriteFile(path, slices.Concat(unfinished[:end], make([]byte, 3*size)), 0o600))
	if Recover(opts.Dir, nil); !bytes.Equal(must(os.ReadFile(path)), whole) {
		t.Error("the zeros that a power cut leaves were kept")
	}
}
