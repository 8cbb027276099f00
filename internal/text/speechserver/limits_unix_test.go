//go:build unix

package speechserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAProgramMayPrint32MiBOfSound(t *testing.T) {
	c := newCommand("head")
	if sound, err := c.run(t.Context(), "", "-c", fmt.Sprint(32<<20), "/dev/zero"); err != nil || len(sound) != 32<<20 {
		t.Errorf("got %d bytes and %v", len(sound), err)
	}
	_, err := c.run(t.Context(), "", "-c", fmt.Sprint(32<<20+1), "/dev/zero")
	wantError(t, err, "head", "limit of 33554432 bytes")
}

func TestFliteMayWrite32MiBOfSound(t *testing.T) {
	for over, want := range []string{"<nil>", "flite: the answer is over the limit of 32 MiB"} {
		f := &flite{command: newCommand("flite"), voices: []string{"slt"}, voice: "slt"}
		f.exec = func(_ context.Context, _ string, args []string, _ string, _ int) ([]byte, error) {
			name := args[len(args)-1]
			return nil, errors.Join(os.WriteFile(name, wav.Append(nil, []int16{1}, 16000), 0o600), os.Truncate(name, int64(32<<20+over)))
		}
		if _, err := f.Synthesize(t.Context(), mrcp.Speech{Text: "a"}); fmt.Sprint(err) != want {
			t.Errorf("%d bytes over: got %v, want %s", over, err, want)
		}
	}
}

func TestADecoderHas15SecondsAndTwiceTheUtterance(t *testing.T) {
	second := mrcp.Audio{Rate: 16000, Samples: make([]int16, 16000)}
	for delay, want := range map[time.Duration]string{17*time.Second - 1: "<nil>", 17*time.Second + 1: "pocketsphinx: no answer in time"} {
		// The process lives outside the bubble, and its answer comes from within.
		s := scriptedSphinx(t, "exec sleep 600")
		s.path += ".gone" // so that none is started in its place
		synctest.Test(t, func(t *testing.T) {
			d, kill := s.idle[0], s.idle[0].kill
			defer func() { d.kill = kill }()
			results, answer := io.Pipe()
			d.results, d.kill = bufio.NewScanner(results), func() { kill(); answer.Close() }
			defer time.AfterFunc(delay, func() { fmt.Fprintln(answer, "hello") }).Stop()
			if _, err := s.Recognize(t.Context(), mrcp.Utterance{Audio: second}); fmt.Sprint(err) != want {
				t.Errorf("after %v: got %v, want %s", delay, err, want)
			}
		})
	}
}
