package push

import (
	"net/netip"
	"strconv"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestFullTableEvictsOnlyIdleSessions(t *testing.T) {
	numbered := func(n int) *session {
		address := netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)})
		return &session{id: strconv.Itoa(n), peer: bridge.Peer{Address: netip.AddrPortFrom(address, 1)}}
	}
	sessions := newTable()
	var last *session
	for n := range maxSessions {
		last = numbered(n)
		if evicted, err := sessions.add(last); evicted != nil || err != nil {
			t.Fatalf("session %d evicted %v, with the error %v", n, evicted, err)
		}
		sessions.mark(last, true)
	}
	_, err := sessions.add(numbered(maxSessions))
	expectError(t, err, "limit of 1024")
	sessions.mark(last, false)
	if evicted, err := sessions.add(numbered(maxSessions)); evicted != last || err != nil {
		t.Fatalf("evicted %v, with the error %v", evicted, err)
	}
}
