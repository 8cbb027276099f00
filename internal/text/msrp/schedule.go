package msrp

import "bytes"

const (
	// sliceSize is the largest chunk that need not be interruptible, and the
	// least that is sent of a chunk before it is interrupted (RFC 4975 7.1.1).
	sliceSize = 2048
	// batchSize is roughly the most that is written before the queues are
	// checked again.
	batchSize = 8 << 10
)

// chunk is an outgoing SEND request.
type chunk struct {
	head
	*delivery
	last bool
}

// post queues a response or a report.
func (c *conn) post(h *head) {
	c.controlQueue = h.appendEnd(h.appendTo(c.controlQueue), flagEnd)
	c.changed.Broadcast()
}

// fill appends the next bytes to write to b, and returns the chunks that end in
// them. A chunk continues for as long as nothing else is waiting. Responses and
// reports go first, and sessions are served round-robin (RFC 4975 7.1.1).
func (c *conn) fill(b []byte) (_ []byte, ended []*chunk) {
	end := func(flag byte) {
		k := c.writing
		b, k.last, c.writing = k.appendEnd(b, flag), flag == flagEnd, nil
		ended = append(ended, k)
		c.requeue(k.session, flag != flagMore)
	}
	for len(b) < batchSize {
		switch k := c.writing; {
		case k == nil:
		case k.settled:
			end(flagAbort)
		case len(c.controlQueue) > 0 || len(c.ready) > 0:
			end(flagMore)
		}
		if c.writing == nil {
			b, c.controlQueue = append(b, c.controlQueue...), nil
			c.writing = c.nextChunk()
			if c.writing == nil {
				break
			}
			b = c.writing.appendTo(b)
		}
		k := c.writing
		n := min(len(k.Body)-k.sent, sliceSize)
		b = append(b, k.Body[k.sent:k.sent+n]...)
		k.sent += n
		if k.sent == len(k.Body) {
			end(flagEnd)
		}
	}
	return b, ended
}

// requeue gives a session another turn, if it has more to send.
func (c *conn) requeue(s *Session, firstDone bool) {
	if firstDone && len(s.queue) > 0 {
		s.queue[0], s.queue = nil, s.queue[1:]
	}
	if len(s.queue) > 0 {
		c.ready = append(c.ready, s)
	}
}

// nextChunk begins a chunk for the session whose turn it is, or returns nil.
func (c *conn) nextChunk() *chunk {
	for len(c.ready) > 0 && !c.responding {
		s := c.ready[0]
		c.ready = c.ready[1:]
		d := s.queue[0]
		if d.settled {
			c.requeue(s, true)
			continue
		}
		k := &chunk{delivery: d, head: head{
			id: c.newID(), method: methodSend, to: s.peer, from: Path{s.local}, messageID: d.id,
			span: byteRange{d.sent + 1, len(d.Body), len(d.Body)}, success: d.Success, failure: d.Failure, contentType: d.Type,
		}}
		rest := d.Body[d.sent:]
		for bytes.Contains(rest, []byte(hyphens+k.head.id)) { // RFC 4975 7.1
			k.head.id = c.newID()
		}
		if len(rest) > sliceSize {
			k.span.end = unknown
		}
		if d.Failure != FailureNo {
			d.unanswered[k.head.id], c.transactions[k.head.id] = nil, d
		}
		return k
	}
	return nil
}
