package msrp

var (
	errNoSession = Refuse(StatusNoSession, "there is no such session")
	errElsewhere = Refuse(StatusBoundElsewhere, "the session is bound to another connection")
	errMethod    = Refuse(StatusUnknownMethod, "the methods here are SEND and REPORT")
	errNoID      = Refuse(StatusBadRequest, "Message-ID is required")
	errNoType    = Refuse(StatusBadRequest, "a body needs a Content-Type")
)

// handle acts on a head, and reads as much of the body as it needs. An error is
// fatal to the connection.
func (c *conn) handle(h *head) error {
	if h.method == "" || h.method == methodReport {
		c.handleStatus(h)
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

// handleStatus handles a response or a REPORT. Neither is ever answered (RFC
// 4975 7.1.2).
func (c *conn) handleStatus(h *head) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	if d := c.transactions[h.id]; d != nil && h.method == "" {
		d.answered(h.id, h.status)
	} else if s := c.find(h.to); s != nil && s.conn == c && h.method == methodReport && h.invalid == nil {
		s.reported(h)
	}
}

// find returns the session that a To-Path names (RFC 4975 7.3), or nil. An msrps
// session is not found over a connection without TLS (section 6).
func (c *conn) find(to Path) *Session {
	if len(to) != 1 {
		return nil
	}
	if s := c.endpoint.sessions[to[0].Session]; s != nil && s.local.Equal(to[0]) && s.local.TLS == c.secure {
		return s
	}
	return nil
}

// bind returns the session of a SEND. The first SEND binds the session to c (RFC
// 4975 5.4).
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
	case h.invalid != nil:
		return nil, Refuse(StatusBadRequest, h.invalid.Error())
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

// postResponse queues the response to req, unless its method or Failure-Report
// rules one out (RFC 4975 7.1.4, 7.2).
func (c *conn) postResponse(req *head, refusal error) {
	if req.method == "" || req.method == methodReport || req.failure == FailureNo || req.failure == FailurePartial && refusal == nil {
		return
	}
	to, from := orPlaceholder(req.from), orPlaceholder(req.to)
	if req.method == methodSend {
		to = to[:1]
	}
	c.post(&head{id: req.id, status: statusOf(refusal), to: to, from: from[:1]})
}

// orPlaceholder returns p, or a placeholder if the path could not be parsed. The
// peer can still match the response by its connection and transaction ID.
func orPlaceholder(p Path) Path {
	if p == nil {
		return Path{{Host: "unknown.invalid", Port: 9, Transport: "tcp"}}
	}
	return p
}
