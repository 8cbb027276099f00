package record

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// maxLoss is what a kill may cost.
const maxLoss = time.Second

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

// killRecorder kills a recorder at a random moment, and returns how many frames it
// had been sent maxLoss before that.
func killRecorder(t *testing.T, dir, source string) (owed int) {
	child := exec.CommandContext(testkit.Context(t), os.Args[0], source)
	child.Env = append(os.Environ(), childDir+"="+dir)
	_, err := child.StdinPipe()
	check(t, err)
	out, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	lines := bufio.NewScanner(out)
	for want := 10 + rand.N(50); owed < want && lines.Scan(); owed++ {
		Recover(dir, nil) // which must leave the living alone
	}
	time.Sleep(maxLoss)
	check(t, child.Process.Kill())
	_ = child.Wait()
	return owed
}

func TestARecordingSurvivesAKill(t *testing.T) {
	t.Parallel()
	source := testkit.Make(t, clipArgs)
	c := load(source)
	for i := range 3 {
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			t.Parallel()
			// A busy machine can hold a recorder up for a second, but not every time.
			for range 3 {
				opts := Options{Dir: t.TempDir()}
				owed := killRecorder(t, opts.Dir, source)
				written := framesIn(filesOf(opts))
				if wantPrefix(t, c, written); len(written) >= owed {
					wantRecovery(t, opts)
					return
				}
				t.Logf("of %d frames, %d were written", owed, len(written))
			}
			t.Errorf("each kill cost more than %v", maxLoss)
		})
	}
}

// wantRecovery checks that files play the same before they are finished and after.
func wantRecovery(t *testing.T, opts Options) {
	files := slices.DeleteFunc(filesOf(opts), func(path string) bool { return len(framesIn([]string{path})) == 0 })
	before, last := framesIn(files), files[len(files)-1]
	played := hashes(t, last)
	Recover(opts.Dir, nil)
	for _, path := range files {
		wantFinished(t, path)
	}
	if after := framesIn(files); !slices.EqualFunc(before, after, sameFrame) {
		t.Errorf("%d frames were written, and %d recovered", len(before), len(after))
	}
	if got := hashes(t, last); !slices.Equal(got, played) || len(got) != len(load(last).frames) {
		t.Errorf("FFmpeg found %d frames before recovery, and %d after", len(played), len(got))
	}
}

// On a false clock the bound can be checked exactly, and for each frame: the files
// hold at any moment what a kill would leave.
func TestEachFrameIsInItsFileWithinASecond(t *testing.T) {
	const step = 100 * time.Millisecond
	for name, lanes := range map[string][]lane{
		"in step":        {{gop: 10}, {}},
		"a silent track": {{gop: 10}, {silent: true}},
		"early sound":    {{gop: 25, late: 1500 * time.Millisecond}, {}},
		"late sound":     {{gop: 10}, {late: 2 * time.Second}},
	} {
		synctest.Test(t, func(t *testing.T) {
			c, opts := madeUp(6*time.Second, lanes...), Options{Dir: t.TempDir(), Segment: 2 * time.Second}
			s, r := c.start(opts, realDisk)
			defer r.Close()
			sentBy := func(at time.Duration) (n int) {
				for n < len(c.frames) && c.frames[n].Time+lanes[c.frames[n].Stream-1].late <= at {
					n++
				}
				return n
			}
			for now := time.Duration(0); sentBy(now-maxLoss-step) < len(c.frames); now += step {
				publish(s, c.frames[sentBy(now-step):sentBy(now)])
				synctest.Wait()
				owed, written := c.frames[:sentBy(now-maxLoss)], framesIn(filesOf(opts))
				for _, stream := range c.header.Streams {
					if got, want := len(ofStream(written, stream.Number)), len(ofStream(owed, stream.Number)); got < want {
						t.Fatalf("%s: at %v stream %d has %d frames on the disk, and is owed %d", name, now, stream.Number, got, want)
					}
				}
				time.Sleep(step)
			}
		})
	}
}
