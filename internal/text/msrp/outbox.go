package msrp

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	// MaxUnsettled bounds a session's messages whose outcome is not known yet.
	MaxUnsettled = 256

	responseTimeout = 30 * time.Second // RFC 4975 7.1.1
	// reportTimeout is how long to wait for a success report, or for an error
	// response with Failure-Report: partial.
	reportTimeout = 2 * time.Minute
)

// Errors for a message that was not sent, or may not have arrived.
var (
	ErrTimeout  = fmt.Errorf("the peer has not answered within %.0f s, so a message has probably failed", responseTimeout.Seconds())
	ErrNoReport = fmt.Errorf("the peer has not confirmed the message within %.0f s", reportTimeout.Seconds())
	errUnbound  = errors.New("the session has no connection yet")
	errBacklog  = fmt.Errorf("%d messages are on their way already", MaxUnsettled)
)

// Outgoing is a message to send.
type Outgoing struct {
	Message
	Success bool // asks for a success report
	Failure FailureReport
	// Done is called once with the outcome, which is nil when every requested
	// response and report has arrived. It must not block or use the endpoint.
	Done func(error)
}

// outbox holds a session's messages that are unsent or unacknowledged.
type outbox struct {
	// prefix begins each Message-ID, so that late reports can be recognised
	// without a table.
	prefix    string
	count     uint64
	queue     []*delivery
	unsettled map[string]*delivery
	refused   map[string]error // the content types that the peer answered with 415
}

func newOutbox() outbox {
	return outbox{prefix: randomID(), unsettled: make(map[string]*delivery), refused: make(map[string]error)}
}

// randomID has 80 bits of randomness, where RFC 4975 7.1 asks for 64.
func randomID() string { return rand.Text()[:16] }

// delivery is the state of an outgoing message.
type delivery struct {
	Outgoing
	session *Session
	id      string
	sent    int  // bytes
	written bool // the last chunk has been written
	settled bool

	unanswered map[string]*time.Timer // response timers by transaction ID; nil until the chunk is written
	timer      *time.Timer            // runs for reportTimeout
	reported   bitmap                 // nil before the first success report
	confirmed  int                    // bytes
}

// Send queues a message without blocking. Unless it returns an error, m.Done
// will be called.
func (s *Session) Send(m Outgoing) error {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	switch err := cmp.Or(s.err, s.refused[m.Type]); {
	case err != nil:
		return err
	case !s.isBound:
		return errUnbound
	case len(m.Body) > MaxMessageSize:
		return errTooLarge
	case m.Type == "" && len(m.Body) > 0, strings.ContainsAny(m.Type, "\r\n"):
		return fmt.Errorf("%q is no content type", m.Type)
	case len(s.unsettled) >= MaxUnsettled:
		return errBacklog
	}
	s.enqueue(m)
	return nil
}

func (s *Session) enqueue(m Outgoing) {
	s.count++
	d := &delivery{Outgoing: m, session: s, id: s.prefix + strconv.FormatUint(s.count, 36), unanswered: make(map[string]*time.Timer)}
	s.unsettled[d.id] = d
	s.queue = append(s.queue, d)
	if len(s.queue) == 1 {
		s.conn.ready = append(s.conn.ready, s)
		s.conn.changed.Broadcast()
	}
}

// chunkWritten starts the timers, which run from a chunk's last byte.
func (d *delivery) chunkWritten(transaction string, last bool) {
	if d.settled {
		return
	}
	e := d.session.endpoint
	if _, waiting := d.unanswered[transaction]; waiting && d.Failure == FailureYes {
		d.unanswered[transaction] = e.after(responseTimeout, func() {
			if _, waiting := d.unanswered[transaction]; waiting {
				d.session.hangUp(ErrTimeout)
			}
		})
	}
	d.written = last
	if last && d.Success {
		d.timer = e.after(reportTimeout, func() { d.settle(ErrNoReport) })
	} else if last && d.Failure == FailurePartial {
		d.timer = e.after(reportTimeout, func() { d.settle(nil) })
	}
	d.check()
}

// answered handles the response to a chunk.
func (d *delivery) answered(transaction string, status Status) {
	d.forget(transaction)
	switch s := d.session; status.Code {
	case StatusOK:
		d.check()
	case StatusTimeout: // RFC 4975 10.4
		s.hangUp(ErrTimeout)
	case StatusNoSession, StatusBoundElsewhere:
		s.hangUp(status)
	case StatusUnsupportedType: // RFC 4975 10.6
		s.refused[d.Type] = status
		fallthrough
	default:
		d.settle(status)
	}
}

// reported handles a REPORT (RFC 4975 7.3.2).
func (s *Session) reported(h *head) {
	switch d := s.unsettled[h.messageID]; {
	case h.status.Code == 0 || !strings.HasPrefix(h.messageID, s.prefix): // RFC 4975 7.1.2
	case h.status.Code == StatusTimeout:
		s.hangUp(ErrTimeout)
	case h.status.Code != StatusOK:
		s.hangUp(fmt.Errorf("the peer reports that a message has failed: %w", h.status))
	case d != nil && d.Success:
		if d.reported == nil {
			d.reported = make(bitmap, len(d.Body)/64+1)
		}
		from, to := max(h.span.start-1, 0), d.sent
		if h.span.start > 0 && h.span.end != unknown {
			to = min(to, h.span.end)
		}
		d.confirmed += d.reported.set(from, to)
		d.check()
	}
}

// check settles the message once all requested responses or reports have
// arrived.
func (d *delivery) check() {
	arrived := len(d.unanswered) == 0
	if d.Success {
		arrived = d.reported != nil && d.confirmed == len(d.Body)
	}
	if d.written && arrived {
		d.settle(nil)
	}
}

// settle records the message's outcome and calls Done. If the message is still
// being written, it is aborted (RFC 4975 7.3.2, 10.5).
func (d *delivery) settle(err error) {
	if d.settled {
		return
	}
	d.settled = true
	delete(d.session.unsettled, d.id)
	for transaction := range d.unanswered {
		d.forget(transaction)
	}
	if d.timer != nil {
		d.timer.Stop()
	}
	if d.Done != nil {
		d.Done(err)
	}
}

func (d *delivery) forget(transaction string) {
	if timer := d.unanswered[transaction]; timer != nil {
		timer.Stop()
	}
	delete(d.unanswered, transaction)
	delete(d.session.conn.transactions, transaction)
}
