package netlimit

import (
	"io"
	"net"
	"testing"

	"github.com/wmbridge/wmbridge/internal/testkit"
)

func TestAConnectionBeyondTheLimitIsRefusedUntilOneCloses(t *testing.T) {
	inner, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	log := testkit.NewLog(t)
	l := New(1, log.Logger()).Listener(inner, "full")
	accepted := make(chan net.Conn)
	go func() {
		defer close(accepted)
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			accepted <- conn
		}
	}()
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", l.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	requireRefusal := func() {
		if text, err := io.ReadAll(dial()); err != nil || string(text) != "full" {
			t.Errorf("a connection too many got %q and %v", text, err)
		}
	}

	dial()
	first := <-accepted
	requireRefusal()
	log.Await(t, "limits.connections")
	first.Close()
	first.Close() // frees no second place
	dial()
	defer (<-accepted).Close()
	requireRefusal()
	l.Close()
	<-accepted
}
