package msrp

import (
	"cmp"
	"time"

	"github.com/wmbridge/wmbridge/internal/link"
)

var (
	errNoSession = Refuse(StatusNoSession, "there is no such session")
	errElsewhere = Refuse(StatusBoundElsewhere, "the session is bound to another connection")
	errMethod    = Refuse(StatusUnknownMethod, "the methods here are SEND and REPORT")
	errNoID      = Refuse(StatusBadRequest, "Message-ID is required")
	errNoType    = Refuse(StatusBadRequest, "a body needs a Content-Type")
)

// handle acts on a head, and reads as much of its body as is of use. An error is the
// connection's.
func (c *conn) handle(h *head) error {
	if h.method == "" || h.method == methodReport {
		c.takeStatus(h)
		return nil
	}
	s, refusal := c.bind(h)
	if refusal != nil {
		c.respond(h, refusal)
		return nil
	}
	r := reception{conn: c, session: s, head: h}
	if err := r.read(); err != nil {
		return err
	}
	r.conclude()
	return nil
}

// takeStatus takes a response or a report. Neither is ever answered (RFC 4975 7.1.2).
func (c *conn) takeStatus(h *head) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	if d := c.transactions[h.id]; d != nil && h.method == "" {
		d.answered(h.id, h.status)
	} else if s := c.find(h.to); s != nil && s.conn == c && h.method == methodReport && h.fault == nil {
		s.reported(h)
	}
}

// find returns the session that a To-Path names (RFC 4975 7.3), or nil. An msrps
// session is not there for a connection without TLS (6).
func (c *conn) find(to Path) *Session {
	if len(to) != 1 {
		return nil
	}
	if s := c.endpoint.sessions[to[0].Session]; s != nil && s.local.Equal(to[0]) && s.local.TLS == c.secure {
		return s
	}
	return nil
}

// bind returns the session of a SEND, which from its first on belongs to c (RFC 4975 5.4).
func (c *conn) bind(h *head) (*Session, error) {
	e := c.endpoint
	e.mu.Lock()
	defer e.mu.Unlock()
	s := c.find(h.to)
	switch {
	case h.to != nil && s == nil, c.err != nil:
		return nil, errNoSession
	case s != nil && s.conn != nil && s.conn != c:
		return nil, errElsewhere
	case h.fault != nil:
		return nil, Refuse(StatusBadRequest, h.fault.Error())
	case h.method != methodSend:
		return nil, errMethod
	case s.conn == c:
		return s, nil
	case e.Admit != nil:
		if err := e.Admit(c.remote); err != nil {
			return nil, err
		}
	}
	s.attach(c)
	return s, nil
}

func (c *conn) respond(req *head, refusal error) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	c.postResponse(req, refusal)
}

// postResponse follows RFC 4975 7.1.4 and 7.2.
func (c *conn) postResponse(req *head, refusal error) {
	if req.method == "" || req.method == methodReport || req.failure == FailureNo || req.failure == FailurePartial && refusal == nil {
		return
	}
	to, from := req.from, req.to
	// In place of a path that can't be read, the connection's end will do.
	if to == nil {
		to = Path{{TLS: c.secure, Host: c.remote.Addr().String(), Port: c.remote.Port(), Transport: "tcp"}}
	}
	if local := link.Addr(c.socket.LocalAddr()); from == nil {
		from = Path{{TLS: c.secure, Host: local.Addr().String(), Port: local.Port(), Transport: "tcp"}}
	}
	if req.method == methodSend {
		to = to[:1]
	}
	c.post(&head{id: req.id, status: statusOf(refusal), to: to, from: from[:1]})
}

// reception is the receiving of one SEND (RFC 4975 7.3.1).
type reception struct {
	*conn
	session *Session
	head    *head

	refusal error
	message *partial // that the chunk adds to, if any
	size    int      // of the body
	arrived *fate    // of a message that is whole, now or since before
}

// read takes in the body. It stops at a refusal, so that the sender can stop too.
func (r *reception) read() error {
	h := r.head
	if h.contentType != "" {
		if r.refusal = r.session.receiver.Screen(h.contentType); h.messageID == "" {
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

// step uses the inbox, unless the chunk has been refused or the session has ended.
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
	switch f, over := in.over[h.messageID]; {
	case h.contentType == "" && in.open[h.messageID] == nil: // It is only traffic (RFC 4975 7.1).
		r.arrived = &fate{delivered: h.messageID != ""}
	case over: // RFC 4975 5.4: a duplicate is acknowledged, and not shown.
		r.arrived, err = &f, f.refusal
	default:
		r.message, err = in.begin(h, time.Now())
	}
	return err
}

// conclude delivers a message that is whole, and answers.
func (r *reception) conclude() {
	s, h := r.session, r.head
	var whole *Message
	r.step(func(in *inbox) (err error) {
		// A bodiless request can abort a message, or end it at an offset, but not empty it.
		if r.message != nil && (h.contentType != "" || r.offset() > 0 || r.parser.flag == flagAbort) {
			span := byteRange{r.offset() + 1, r.offset() + r.size, cmp.Or(h.span.total, unknown)}
			whole, err = in.end(r.message, span, r.parser.flag)
		}
		r.answering = whole != nil
		return err
	})
	if whole != nil {
		r.refusal = s.receiver.Receive(*whole)
	}
	r.endpoint.mu.Lock()
	defer r.endpoint.mu.Unlock()
	if whole != nil {
		r.arrived = &fate{refusal: r.refusal, delivered: r.refusal == nil, size: len(whole.Body)}
		h.success = r.message.success
		if statusOf(r.refusal).Code != StatusBadRequest { // RFC 4975 10.2: that may be put right.
			s.inbox.finish(h.messageID, *r.arrived)
		}
	}
	r.postResponse(h, r.refusal)
	if f := r.arrived; f != nil && f.delivered && h.success && r.refusal == nil {
		s.report(h.from, h.messageID, byteRange{1, f.size, f.size}, success)
	}
	r.answering = false
	r.changed.Broadcast()
	s.open()
	s.sweep()
}
