package push

import (
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// phase is the state of a session's stream.
type phase int

const (
	beforeHeader phase = iota
	inEntry
	betweenEntries // after $E(1)
	finished
)

// action is what a packet asks of the server.
type action int

const (
	skip action = iota
	takeHeader
	takePacket
	finish
)

// event is the meaning of one packet.
type event struct {
	action  action
	payload []byte // the ASF header or data packet
	reason  uint32 // the HRESULT of the last $E
}

// machine checks the order of a session's packets (3.2.5.3 to 3.2.5.7).
type machine struct {
	phase phase
	// begun means that the current request has carried a packet other than $F.
	begun bool
}

// startRequest records the start of a PushStart. That may begin with a new $H,
// since an encoder that lost its connection can't know what arrived.
func (m *machine) startRequest() { m.begun = false }

// step validates the next packet, and returns what to do with it. An error ends
// the session.
func (m *machine) step(t framing.Type, body []byte) (event, error) {
	if t == framing.Filler {
		return event{}, nil
	}
	first := !m.begun
	m.begun = true
	switch {
	case m.phase == finished:
		return event{}, fmt.Errorf("%v came after the end of the stream", t)
	case t == framing.Header && first:
		m.phase = inEntry
		return event{action: takeHeader, payload: body}, nil
	case t == framing.Header:
		return event{}, errors.New("$H came in the middle of a request, where a new header takes a $C")
	case m.phase == beforeHeader:
		return event{}, fmt.Errorf("the stream starts with %v, and must start with $H", t)
	case t == framing.Data && m.phase == betweenEntries:
		return event{}, errors.New("$D came after $E(1), where a $C with the next header is due")
	case t == framing.Data:
		return event{action: takePacket, payload: body}, nil
	case t == framing.Change:
		return m.change(body)
	case t == framing.End:
		return m.end(body)
	}
	return event{}, fmt.Errorf("%v is not a packet that can be pushed", t)
}

func (m *machine) change(body []byte) (event, error) {
	reason, header, err := framing.Reason(framing.Change, body)
	if err != nil {
		return event{}, err
	}
	if reason != 0 {
		return event{}, fmt.Errorf("$C has the reason 0x%08X, and must have 0", reason)
	}
	m.phase = inEntry
	return event{action: takeHeader, payload: header}, nil
}

func (m *machine) end(body []byte) (event, error) {
	reason, rest, err := framing.Reason(framing.End, body)
	switch {
	case err != nil:
		return event{}, err
	case len(rest) > 0:
		return event{}, fmt.Errorf("$E has %d bytes after its reason, and must have none", len(rest))
	case reason == framing.MoreEntries:
		m.phase = betweenEntries
		return event{}, nil
	}
	m.phase = finished
	return event{action: finish, reason: reason}, nil
}
