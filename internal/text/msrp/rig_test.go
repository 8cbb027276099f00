package msrp

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// rig is an endpoint with a session, and a peer that has bound it.
type rig struct {
	*msrptest.Peer
	t        *testing.T
	endpoint Endpoint
	session  *Session

	mu       sync.Mutex
	messages []string
}

func bubble(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t}
		r.session = r.open()
		r.Peer = r.connect(r.session).Touch("200")
		test(t, r)
	})
}

func mustPath(s string) Path {
	path, err := ParsePath(s)
	if err != nil {
		panic(err)
	}
	return path
}

func (r *rig) open() *Session {
	s := r.endpoint.Open(NewURI(false, "Server.example", 2855), mustPath(msrptest.URI), r)
	r.t.Cleanup(s.Close)
	return s
}

func (r *rig) connect(s *Session, active ...*Session) *msrptest.Peer {
	ours, theirs := net.Pipe()
	var serving sync.WaitGroup
	serving.Go(func() { _ = r.endpoint.Serve(r.t.Context(), ours, active...) })
	r.t.Cleanup(serving.Wait)
	return msrptest.New(r.t, theirs, s.Local().String())
}

// share binds another session to the rig's connection.
func (r *rig) share() *Session {
	s := r.open()
	r.To = s.Local().String()
	r.Touch("200")
	r.To = r.session.Local().String()
	return s
}

func (*rig) Screen(contentType string) error {
	if contentType != "text/plain" {
		return Refuse(StatusUnsupportedType, "only text")
	}
	return nil
}

func (r *rig) Receive(m Message) error {
	if string(m.Body) == "rude" {
		return errors.New("mind your\r\nlanguage")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.messages = append(r.messages, string(m.Body))
	return nil
}

func (r *rig) wantMessages(want ...string) {
	r.t.Helper()
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.messages, want) {
		r.t.Fatalf("got the messages %.60q, want %.60q", r.messages, want)
	}
}

// chunk sends part of a message, and expects a status.
func (r *rig) chunk(id, span, body string, flag byte, status string, fields ...string) {
	r.t.Helper()
	r.Expect(r.Request("SEND", body, flag, append(fields, "Message-ID: "+id, "Byte-Range: "+span, "Content-Type: text/plain")...), status)
}

// quiet checks that nothing is on its way to the peer.
func (r *rig) quiet() {
	r.t.Helper()
	synctest.Wait()
	r.Touch("200")
}

func (r *rig) held() int {
	r.endpoint.mu.Lock()
	defer r.endpoint.mu.Unlock()
	return r.endpoint.incomplete
}

// send queues text, and returns where its outcome will be.
func (r *rig) send(s *Session, text string, m Outgoing) chan error {
	r.t.Helper()
	done := make(chan error, 2)
	m.Message, m.Done = Message{"text/plain", []byte(text)}, func(err error) { done <- err }
	if err := s.Send(m); err != nil {
		r.t.Fatal(err)
	}
	return done
}

func (r *rig) pending(done chan error) {
	r.t.Helper()
	if synctest.Wait(); len(done) > 0 {
		r.t.Fatalf("the message is settled already, with %v", <-done)
	}
}

func (r *rig) report(f msrptest.Frame, span, status string) {
	r.t.Helper()
	r.Request("REPORT", "", '$', "Message-ID: "+f.Field["Message-ID"], "Byte-Range: "+span, "Status: "+status)
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %.200s, want %.200s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func text(n int) string { return strings.Repeat("0123456789", n/10+1)[:n] }
