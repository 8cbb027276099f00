package server

import (
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

func TestASessionEndsWhenItsTimeIsUp(t *testing.T) {
	s, err := New(Config{RTSP: -1, SIP: -1, MaxSessions: 1, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	loopback := netip.MustParseAddr("127.0.0.1")
	ss, err := s.open(origin{local: loopback, peer: loopback}, media.Format{Audio: media.Codecs()[0]})
	if err != nil {
		t.Fatal(err)
	}
	unused := ss.expires
	ss.Audio(nil)
	ss.mu.Lock()
	if !ss.expires.After(unused) {
		t.Error("sound did not prolong the session")
	}
	ss.expires = time.Now()
	ss.mu.Unlock()
	testkit.Eventually(t, "the session is gone", func() bool { return s.lookup(ss.id) == nil })
}
