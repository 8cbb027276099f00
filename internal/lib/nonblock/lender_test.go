package nonblock

import (
	"bytes"
	"io"
	"os"
	"testing"
)

// Each buffer is spoilt as soon as the Lender gives it back, so the reader would notice a
// loan that ends early.
func TestALentBufferIsGivenBackOnlyOnceItHasBeenRead(t *testing.T) {
	for name, refused := range map[string]bool{"lent": false, "copied": true} {
		t.Run(name, func(t *testing.T) {
			r, w, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			received := make(chan []byte)
			go func() {
				all, _ := io.ReadAll(r) // A failure leaves it short.
				received <- all
			}()
			l := NewLender(w)
			l.refused = refused
			var want []byte
			const count = 200
			returned := 0
			for i := range count {
				head, body := []byte{byte(i)}, bytes.Repeat([]byte{1, byte(i)}, i*i*3)
				want = append(append(want, head...), body...)
				done := func() {
					clear(body)
					returned++
				}
				if err := l.Lend(done, head, body); err != nil {
					t.Fatal(err)
				}
			}
			w.Close()
			if returned < count-2 {
				t.Errorf("only %d buffers have come back, though the pipe can't hold the others", returned)
			}
			if got := <-received; !bytes.Equal(got, want) {
				t.Errorf("%d bytes arrive, which are not the %d that were lent", len(got), len(want))
			}
			if l.Reclaim(); returned != count {
				t.Errorf("%d of %d buffers have come back in the end", returned, count)
			}
		})
	}
}

func TestLendingFailsWithNoReader(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	l, returned := NewLender(w), 0
	done := func() { returned++ }
	if err := l.Lend(done, []byte("unread")); err != nil {
		t.Fatal(err)
	}
	r.Close()
	if err := l.Lend(done, []byte("too late")); err == nil {
		t.Error("the call succeeds")
	}
	if l.Reclaim(); returned != 2 {
		t.Errorf("%d of 2 buffers have come back", returned)
	}
}
