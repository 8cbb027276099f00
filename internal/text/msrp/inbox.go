package msrp

import (
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

// The bounds on messages that are not complete yet.
const (
	maxIncomplete   = 16 // in a session
	maxSessionBytes = 2 * MaxMessageSize
	maxSharedBytes  = 64 * MaxMessageSize // in all sessions of an endpoint
	maxAge          = 2 * time.Minute
	maxRemembered   = 128 // finished messages whose outcome a session remembers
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

// partial is a message that has not arrived completely.
type partial struct {
	sparse
	id, contentType string
	began           time.Time
	total           int // unknown until the chunk with "$"
	success         bool
	// These fields are kept for a failure report.
	failure FailureReport
	from    Path
	latest  byteRange
}

// outcome is how a message ended. It is kept to answer chunks that arrive later.
type outcome struct {
	refusal   error
	delivered bool
	size      int
}

// inbox reassembles a session's chunks into messages. It has no sockets and no
// timers.
type inbox struct {
	shared   *int // the bytes held by all inboxes of the endpoint
	bytes    int
	open     map[string]*partial
	finished *evict.FIFO[string, outcome]
}

func newInbox(shared *int) *inbox {
	return &inbox{shared: shared, open: make(map[string]*partial), finished: evict.NewFIFO[string, outcome](maxRemembered)}
}

// begin returns the message that a chunk belongs to, creating it if need be. The
// message must not be in finished.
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

// write stores part of a chunk's body. Where chunks overlap, the latest wins
// (RFC 4975 7.3.1).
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

// end handles the end-line of a chunk, whose actual range is span. It returns
// the message if the chunk completes it.
func (in *inbox) end(m *partial, span byteRange, flag byte) (*Message, error) {
	m.latest = span
	if flag == flagEnd {
		m.total = span.end
	}
	switch {
	case in.open[m.id] != m:
		return nil, errIncomplete
	case flag == flagAbort:
		in.finish(m.id, outcome{})
	case m.total != unknown && m.whole >= m.total:
		in.release(m.id)
		return &Message{Type: m.contentType, Body: m.bytes(m.total)}, nil
	case len(in.open) > maxIncomplete: // Checked last, so that a message in a single chunk is always accepted.
		return nil, in.refuse(m.id, errTooMany)
	}
	return nil, nil
}

// expire discards and returns the messages older than maxAge. next is the time
// until the next one expires, or zero if none is left.
func (in *inbox) expire(now time.Time) (expired []*partial, next time.Duration) {
	for _, m := range in.open {
		if left := maxAge - now.Sub(m.began); left <= 0 {
			in.finish(m.id, outcome{refusal: errIncomplete})
			expired = append(expired, m)
		} else if next == 0 || left < next {
			next = left
		}
	}
	return expired, next
}

func (in *inbox) refuse(id string, why error) error {
	in.finish(id, outcome{refusal: why})
	return why
}

func (in *inbox) finish(id string, f outcome) {
	in.release(id)
	in.finished.Put(id, f)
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
