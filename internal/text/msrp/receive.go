package msrp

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
	to, from := orNowhere(req.from), orNowhere(req.to)
	if req.method == methodSend {
		to = to[:1]
	}
	c.post(&head{id: req.id, status: statusOf(refusal), to: to, from: from[:1]})
}

// orNowhere stands in for a path that could not be read. A response finds its way
// without it, by its connection and its transaction.
func orNowhere(p Path) Path {
	if p == nil {
		return Path{{Host: "unknown.invalid", Port: 9, Transport: "tcp"}}
	}
	return p
}
