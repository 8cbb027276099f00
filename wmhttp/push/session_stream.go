package push

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// hresultFailed is the severity bit of an HRESULT.
const hresultFailed = 1 << 31

// take passes a packet from c to the point. It returns nil if the request
// continues, and otherwise the reply that ends it, which is 204 after the last
// $E.
func (s *session) take(c *conn, t framing.Type, body []byte) *reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holder != c {
		return c.interruption()
	}
	e, err := s.machine.step(t, body)
	if err != nil {
		return refusal(http.StatusBadRequest, err)
	}
	switch e.action {
	case skip:
		return nil // 3.2.5.7: filler does not reset the Idle-Timeout
	case finish:
		ending := accepted(s.id)
		if e.reason&hresultFailed != 0 {
			ending.cause = fmt.Errorf("the encoder stopped with the error 0x%08X", e.reason)
		}
		return ending
	case takeHeader:
		err = s.takeHeader(e.payload)
	case takePacket:
		err = s.takePacket(e.payload)
	}
	if errors.Is(err, bridge.ErrReplaced) || errors.Is(err, bridge.ErrClosed) {
		return unavailable(err)
	}
	if err != nil {
		return refusal(http.StatusBadRequest, fmt.Errorf("bad %v: %w", t, err))
	}
	s.lastActive = time.Now()
	return nil
}

func (s *session) takeHeader(b []byte) error {
	format, err := s.feed.Header(b)
	if err != nil {
		return err
	}
	header, err := asftrack.Header(format)
	if err != nil {
		return err
	}
	message := "push header changed"
	if s.packetSize == 0 {
		message = "push started"
	}
	s.packetSize = header.File.PacketSize
	s.log().Info(message, "tracks", asftrack.Summary(format.Tracks))
	return nil
}

func (s *session) takePacket(b []byte) error {
	if len(b) > s.packetSize {
		return fmt.Errorf("it has %d bytes, and the header limits packets to %d", len(b), s.packetSize)
	}
	return s.feed.Packet(b)
}
