package msrp

import (
	"cmp"
	"time"
)

// reception is the state of one incoming SEND (RFC 4975 7.3.1).
type reception struct {
	*conn
	session *Session
	head    *head

	refusal error
	message *partial // the message that the chunk adds to, if any
	size    int      // of the body
	arrived *outcome // set if the message is complete, by this chunk or an earlier one
}

// read reads the body into the inbox. It stops as soon as the chunk is refused,
// so that the response tells the sender to stop too.
func (r *reception) read() error {
	h := r.head
	if h.contentType != "" {
		r.refusal = r.session.receiver.Screen(h.contentType)
		if h.messageID == "" {
			r.refusal = errNoID
		}
	}
	r.step(r.begin)
	for r.refusal == nil {
		b, err := r.parser.piece()
		if b == nil || err != nil {
			return err
		}
		if h.contentType == "" {
			r.refusal = errNoType
		} else if r.message != nil {
			r.step(func(in *inbox) error { return in.write(r.message, r.offset()+r.size, b) })
		}
		r.size += len(b)
	}
	return nil
}

func (r *reception) offset() int { return max(r.head.span.start-1, 0) }

// step calls f with the inbox under the lock, unless the chunk has been refused
// or the session has ended.
func (r *reception) step(f func(*inbox) error) {
	r.endpoint.mu.Lock()
	defer r.endpoint.mu.Unlock()
	if r.session.err != nil {
		r.refusal = cmp.Or(r.refusal, error(errNoSession))
	} else if r.refusal == nil {
		r.refusal = f(r.session.inbox)
	}
}

func (r *reception) begin(in *inbox) (err error) {
	h := r.head
	switch f, finished := in.finished.Get(h.messageID); {
	case h.contentType == "" && in.open[h.messageID] == nil: // A SEND without a body only binds the session or keeps it alive (RFC 4975 7.1).
		r.arrived = &outcome{delivered: h.messageID != ""}
	case finished: // RFC 4975 5.4: a duplicate is acknowledged, and not shown.
		r.arrived, err = &f, f.refusal
	default:
		r.message, err = in.begin(h, time.Now())
	}
	return err
}

// conclude delivers the message if it is complete, and sends the response.
func (r *reception) conclude() {
	s, h := r.session, r.head
	var whole *Message
	r.step(func(in *inbox) (err error) {
		// A bodiless request can abort a message, or end it at an offset, but not empty it.
		if r.message != nil && (h.contentType != "" || r.offset() > 0 || r.parser.flag == flagAbort) {
			span := byteRange{r.offset() + 1, r.offset() + r.size, cmp.Or(h.span.total, unknown)}
			whole, err = in.end(r.message, span, r.parser.flag)
		}
		r.responding = whole != nil
		return err
	})
	if whole != nil {
		r.refusal = s.receiver.Receive(*whole)
	}
	r.endpoint.mu.Lock()
	defer r.endpoint.mu.Unlock()
	if whole != nil {
		r.arrived = &outcome{refusal: r.refusal, delivered: r.refusal == nil, size: len(whole.Body)}
		h.success = r.message.success
		if statusOf(r.refusal).Code != StatusBadRequest { // RFC 4975 10.2: after a 400 the sender may correct the message and resend it.
			s.inbox.finish(h.messageID, *r.arrived)
		}
	}
	r.postResponse(h, r.refusal)
	if f := r.arrived; f != nil && f.delivered && h.success && r.refusal == nil {
		s.report(h.from, h.messageID, byteRange{1, f.size, f.size}, success)
	}
	r.responding = false
	r.changed.Broadcast()
	s.open()
	s.sweep()
}
