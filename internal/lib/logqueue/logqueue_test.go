package logqueue

import (
	"bytes"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestABlockedOutputHoldsUpNoWriterAndHearsWhatWasDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocked, out := io.Pipe()
		q, line := New(out), []byte(strings.Repeat("x", 1023)+"\n")
		q.ReportTo(slog.New(slog.NewJSONHandler(q, nil)))
		_, _ = q.Write([]byte("first\n"))
		synctest.Wait()
		for range maxQueued/len(line) + 7 {
			_, _ = q.Write(line) // The bubble fails if this waits.
		}
		if q.Dropped() != 7 {
			t.Errorf("%d lines were dropped", q.Dropped())
		}
		go func() {
			q.Close()
			out.Close()
		}()
		all, _ := io.ReadAll(blocked)
		notice, whole := bytes.CutPrefix(all, append([]byte("first\n"), bytes.Repeat(line, maxQueued/len(line))...))
		if !whole || !bytes.HasSuffix(notice, []byte(`lines were dropped","lines":7}`+"\n")) {
			t.Errorf("of %d bytes, the last are %q", len(all), all[len(all)-100:])
		}
	})
}

func TestCloseGivesABlockedOutputTwoSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocked, out := io.Pipe()
		defer blocked.Close()
		q, began := New(out), time.Now()
		_, _ = q.Write([]byte("line\n"))
		q.Close()
		if waited := time.Since(began); waited != 2*time.Second {
			t.Errorf("it waited %v", waited)
		}
	})
}
