package nonblock

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

func pair(t *testing.T) (ours, theirs net.Conn) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if theirs, err = net.Dial("tcp", l.Addr().String()); err == nil {
		ours, err = l.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { ours.Close(); theirs.Close() })
	_ = theirs.SetDeadline(time.Now().Add(time.Minute))
	return ours, theirs
}

func TestOffersAndWritesStayWholeAndInOrderWhenThePeerIsSlow(t *testing.T) {
	ours, theirs := pair(t)
	w, frame := NewWriter(ours), bytes.Repeat([]byte("frame"), 20_001)
	frames := 1
	for w.Offer(frame) { // nobody reads yet
		frames++
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		defer ours.Close()
		_, err := w.Write([]byte("answer"))
		if err = errors.Join(err, w.Flush()); err != nil {
			t.Error("the flush gives", err)
		}
		w.mu.Lock() // as a Write that waits does
		gone := w.Offer([]byte("last"))
		w.mu.Unlock()
		if err := w.Flush(); gone || err != nil {
			t.Errorf("an offer during a write gives %v and %v", gone, err)
		}
	})
	if got, err := io.ReadAll(theirs); err != nil || !bytes.Equal(got, append(bytes.Repeat(frame, frames), "answerlast"...)) {
		t.Errorf("got %d bytes for %d frames, and %v", len(got), frames, err)
	}
}

func TestAClosedConnectionFailsTheFlushAndTLSTakesNoOffers(t *testing.T) {
	ours, _ := pair(t)
	if NewWriter(tls.Server(ours, nil)).TakesOffers() {
		t.Error("an offer would go past TLS")
	}
	w := NewWriter(ours)
	ours.Close()
	if w.Offer([]byte("a")) || !errors.Is(w.Flush(), net.ErrClosed) {
		t.Error("the failure is lost")
	}
}

func TestAReaderEndsAsItsConnectionWould(t *testing.T) {
	for want, end := range map[error]func(ours, theirs net.Conn) error{
		io.EOF:                 func(_, theirs net.Conn) error { return theirs.Close() },
		net.ErrClosed:          func(ours, _ net.Conn) error { return ours.Close() },
		os.ErrDeadlineExceeded: func(ours, _ net.Conn) error { return ours.SetReadDeadline(time.Now()) },
		syscall.ECONNRESET: func(ours, theirs net.Conn) error {
			_, err := ours.Write([]byte("unread"))
			return errors.Join(err, theirs.Close())
		},
	} {
		ours, theirs := pair(t)
		r, got, begun := NewReader(ours), make([]byte, 5), make(chan struct{})
		var wg sync.WaitGroup
		wg.Go(func() {
			_, err := theirs.Write([]byte("hello"))
			<-begun
			if err := errors.Join(err, end(ours, theirs)); err != nil {
				t.Error(err)
			}
		})
		_, first := io.ReadFull(r, got)
		close(begun)
		if n, err := r.Read(got); first != nil || string(got) != "hello" || n != 0 || !errors.Is(err, want) {
			t.Errorf("got %q and %v, then %d bytes and %v, and not %v", got, first, n, err, want)
		}
		wg.Wait()
	}
}

func TestAWrapperIsBypassedOnlyIfItAllowsThat(t *testing.T) {
	ours, _ := pair(t)
	wrapper := struct{ *net.TCPConn }{ours.(*net.TCPConn)}
	if NewWriter(wrapper).TakesOffers() || NewReader(wrapper) != io.Reader(wrapper) {
		t.Error("a stranger's Read or Write would not be called")
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	testkit.DialFrom(t, 1, l.Addr().String())
	counted, err := connlimit.New(1, "", nil).Listener(l, "").Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer counted.Close()
	if !NewWriter(counted).TakesOffers() {
		t.Error("the server's own connections take no offers")
	}
}
