package msrp

import (
	"fmt"
	"time"
)

// The bounds on messages that are not complete yet.
const (
	maxIncomplete   = 16 // in a session
	maxSessionBytes = 2 * MaxMessageSize
	maxSharedBytes  = 64 * MaxMessageSize // in all sessions of an endpoint
	maxAge          = 2 * time.Minute
	maxRemembered   = 128 // messages that are over, in a session
)

var (
	errTooLarge   = Refuse(StatusStop, "the message is over the limit of 1 MiB")
	errTooMany    = Refuse(StatusStop, fmt.Sprintf("the session has its limit of %d incomplete messages", maxIncomplete))
	errNoRoom     = Refuse(StatusStop, fmt.Sprintf("incomplete messages are at their limit: %d MiB a session, %d MiB in all", maxSessionBytes>>20, maxSharedBytes>>20))
	errIncomplete = Refuse(StatusStop, fmt.Sprintf("the message was not complete within %.0f s", maxAge.Seconds()))
)

// Message is a whole message.
type Message struct {
	Type string // as in Content-Type
	Body []byte
}

// partial is a message of which some has come.
type partial struct {
	sparse
	id, contentType string
	began           time.Time
	total           int // unknown until the chunk with "$"
	success         bool
	// For a report of its failure:
	failure FailureReport
	from    Path
	latest  byteRange
}

// fate is how a message has ended, for its chunks that come later.
type fate struct {
	refusal   error
	delivered bool
	size      int
}

// inbox puts a session's chunks together. It has no sockets and no timers.
type inbox struct {
	shared *int // the bytes of all inboxes
	bytes  int
	open   map[string]*partial
	over   map[string]fate
	order  []string // of over
}

func newInbox(shared *int) *inbox {
	return &inbox{shared: shared, open: make(map[string]*partial), over: make(map[string]fate)}
}

// begin returns the message that a chunk is of, which must not be over.
func (in *inbox) begin(h *head, now time.Time) (*partial, error) {
	if max(h.span.start-1, h.span.end, h.span.total) > MaxMessageSize {
		return nil, in.refuse(h.messageID, errTooLarge)
	}
	m := in.open[h.messageID]
	if m == nil {
		m = &partial{id: h.messageID, began: now, total: unknown}
		in.open[m.id] = m
	}
	if m.contentType == "" {
		m.contentType = h.contentType
	}
	m.success, m.failure, m.from = m.success || h.success, h.failure, h.from
	return m, nil
}

// write takes some of a chunk's body. The latest wins (RFC 4975 7.3.1).
func (in *inbox) write(m *partial, offset int, b []byte) error {
	growth := m.growth(offset, len(b))
	switch {
	case in.open[m.id] != m:
		return errIncomplete
	case offset+len(b) > MaxMessageSize:
		return in.refuse(m.id, errTooLarge)
	case in.bytes+growth > maxSessionBytes, *in.shared+growth > maxSharedBytes:
		return in.refuse(m.id, errNoRoom)
	}
	in.bytes += growth
	*in.shared += growth
	m.write(offset, b)
	return nil
}

// end takes the end of a chunk that really had the bytes of span, and returns the
// message if that completes it.
func (in *inbox) end(m *partial, span byteRange, flag byte) (*Message, error) {
	if m.latest = span; flag == flagEnd {
		m.total = span.end
	}
	switch {
	case in.open[m.id] != m:
		return nil, errIncomplete
	case flag == flagAbort:
		in.finish(m.id, fate{})
	case m.total != unknown && m.whole >= m.total:
		in.release(m.id)
		return &Message{Type: m.contentType, Body: m.bytes(m.total)}, nil
	case len(in.open) > maxIncomplete: // Only now, so that a message in one chunk always has room.
		return nil, in.refuse(m.id, errTooMany)
	}
	return nil, nil
}

// expire gives up the messages that are too old, and returns them. Next is when the
// oldest of the others will be, or zero.
func (in *inbox) expire(now time.Time) (expired []*partial, next time.Duration) {
	for _, m := range in.open {
		if left := maxAge - now.Sub(m.began); left <= 0 {
			in.finish(m.id, fate{refusal: errIncomplete})
			expired = append(expired, m)
		} else if next == 0 || left < next {
			next = left
		}
	}
	return expired, next
}

func (in *inbox) refuse(id string, why error) error {
	in.finish(id, fate{refusal: why})
	return why
}

func (in *inbox) finish(id string, f fate) {
	in.release(id)
	if _, known := in.over[id]; !known {
		if in.order = append(in.order, id); len(in.order) > maxRemembered {
			delete(in.over, in.order[0])
			in.order = in.order[1:]
		}
	}
	in.over[id] = f
}

func (in *inbox) release(id string) {
	if m := in.open[id]; m != nil {
		in.bytes -= m.size()
		*in.shared -= m.size()
		delete(in.open, id)
	}
}

func (in *inbox) clear() {
	for id := range in.open {
		in.release(id)
	}
}
