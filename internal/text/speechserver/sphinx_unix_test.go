//go:build unix

package speechserver

import (
	"context"
	"errors"
	"os"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

var blip = mrcp.Audio{Samples: make([]int16, 160), Rate: 16000}

// scriptedSphinx returns a recognizer whose decoder is a shell script.
func scriptedSphinx(t *testing.T, script string) *sphinx {
	path := testkit.WriteFile(t, "decoder", []byte("#!/bin/sh\n"+script))
	if err := os.Chmod(path, 0o700); err != nil {
		t.Fatal(err)
	}
	s, err := newSphinx(path, "", testkit.NewLog(t).Logger())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.close)
	return s
}

func TestAHungOrAbandonedDecoderIsReplaced(t *testing.T) {
	s := scriptedSphinx(t, "exec sleep 600")
	abandoned, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	for _, tc := range []struct {
		ctx         context.Context
		baseTimeout time.Duration
		want        error
	}{{abandoned, time.Hour, context.DeadlineExceeded}, {t.Context(), 0, errHung}} {
		s.baseTimeout = tc.baseTimeout
		if _, err := s.Recognize(tc.ctx, mrcp.Utterance{Audio: blip}); !errors.Is(err, tc.want) {
			t.Errorf("got %v, want %v", err, tc.want)
		}
		if len(s.idle) != 1 || syscall.Kill(s.idle[0].process.PID, 0) != nil {
			t.Errorf("after %v no decoder is ready", tc.want)
		}
	}
}

func TestADecoderThatCannotRunIsQuoted(t *testing.T) {
	s := scriptedSphinx(t, "echo 'bad model' >&2; exit 1")
	_, err := s.Recognize(t.Context(), mrcp.Utterance{Audio: blip})
	wantError(t, err, "pocketsphinx", "bad model")
}

func TestDecodersAreFewAndReusedAndLeaveNoFiles(t *testing.T) {
	s := scriptedSphinx(t, `while read name; do echo "$$ ($name 0)"; done`)
	var wg sync.WaitGroup
	for range 5 * maxDecoders {
		wg.Go(func() {
			if result, err := s.Recognize(t.Context(), mrcp.Utterance{Audio: blip}); err != nil || result.Text == "" {
				t.Errorf("got %+v and %v", result, err)
			}
		})
	}
	wg.Wait()
	decoders := s.idle
	if len(decoders) < 1 || len(decoders) > maxDecoders {
		t.Errorf("%d decoders are running", len(decoders))
	}
	for _, d := range decoders {
		files, _ := os.ReadDir(d.dir)
		if info, err := os.Stat(d.dir); err != nil || info.Mode().Perm() != 0o700 || len(files) > 0 {
			t.Errorf("the folder is %v, with %v and error %v", info, files, err)
		}
	}
	s.close()
	for _, d := range decoders {
		if _, err := os.Stat(d.dir); err == nil || syscall.Kill(d.process.PID, 0) == nil {
			t.Error("a decoder or its folder is left")
		}
	}
}
