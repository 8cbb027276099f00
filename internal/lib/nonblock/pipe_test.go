package nonblock

import (
	"bytes"
	"io"
	"os"
	"testing"
)

func TestAPipeCarriesMoreThanItHoldsAndReportsBothEnds(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	want, written := bytes.Repeat([]byte("0123456789"), 100_000), make(chan error, 1)
	go func() {
		_, err := Pipe(w).Write(want)
		w.Close()
		written <- err
	}()
	if got, err := io.ReadAll(Pipe(r)); err != nil || !bytes.Equal(got, want) || <-written != nil {
		t.Errorf("%d of %d bytes arrive, with %v", len(got), len(want), err)
	}
	r.Close()

	if r, w, err = os.Pipe(); err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	r.Close()
	if _, err := Pipe(w).Write(want); err == nil {
		t.Error("a write succeeds with no reader")
	}
}
