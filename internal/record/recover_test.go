package record

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// recordUntilKilled records source at four times its speed. It prints how many
// frames it has sent, and leaves if its input closes.
func recordUntilKilled(dir, source string) {
	c := load(source)
	s, _ := c.start(Options{Dir: dir, Segment: 2 * time.Second}, realDisk)
	begun := time.Now()
	for i, f := range c.frames {
		time.Sleep(time.Until(begun.Add(f.Time / 4)))
		publish(s, c.frames[i:i+1])
		fmt.Println(i + 1)
	}
	_, _ = io.Copy(io.Discard, os.Stdin)
}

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

func TestARecordingSurvivesAKill(t *testing.T) {
	t.Parallel()
	source := testkit.Make(t, clipArgs)
	c := load(source)
	for i := range 3 {
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			t.Parallel()
			opts := Options{Dir: t.TempDir()}
			child := exec.CommandContext(testkit.Context(t), os.Args[0], source)
			child.Env = append(os.Environ(), childDir+"="+opts.Dir)
			_, err := child.StdinPipe()
			check(t, err)
			out, err := child.StdoutPipe()
			check(t, err)
			check(t, child.Start())
			sent, lines := 10+rand.N(len(c.frames)/2), bufio.NewScanner(out)
			for lines.Scan() && lines.Text() != strconv.Itoa(sent) {
				Recover(opts.Dir, nil) // which must leave the living alone
			}
			testkit.Eventually(t, "what was sent is written", func() bool { return len(framesIn(filesOf(opts))) >= sent })
			time.Sleep(rand.N(flushEvery))
			check(t, child.Process.Kill())
			_ = child.Wait()

			files := slices.DeleteFunc(filesOf(opts), func(path string) bool { return len(framesIn([]string{path})) == 0 })
			before, last := framesIn(files), files[len(files)-1]
			wantPrefix(t, c, before)
			played := hashes(t, last)
			Recover(opts.Dir, nil)
			for _, path := range files {
				wantFinished(t, path)
			}
			if after := framesIn(files); len(before) < sent || !slices.EqualFunc(before, after, sameFrame) {
				t.Errorf("of %d frames, %d were written and %d recovered", sent, len(before), len(after))
			}
			if got := hashes(t, last); !slices.Equal(got, played) || len(got) != len(load(last).frames) {
				t.Errorf("FFmpeg found %d frames before recovery, and %d after", len(played), len(got))
			}
		})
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
