package msrp

import "bytes"

const (
	// sliceSize is the most that a chunk has without being interruptible, and the
	// least that it has when it is interrupted (RFC 4975 7.1.1).
	sliceSize = 2048
	// batchSize is about the most that is written before the queues are looked at again.
	batchSize = 8 << 10
)

// chunk is a SEND request of ours.
type chunk struct {
	head
	*delivery
	last bool
}

// post queues a response or a report.
func (c *conn) post(h *head) {
	c.urgent = h.appendEnd(h.appendTo(c.urgent), flagEnd)
	c.changed.Broadcast()
}

// fill returns what is to be written next, and the chunks that end in it. A chunk goes
// on for as long as nothing else waits. Responses and reports go first, and sessions
// take turns (RFC 4975 7.1.1).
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
		case len(c.urgent) > 0 || len(c.turns) > 0:
			end(flagMore)
		}
		if c.writing == nil {
			b, c.urgent = append(b, c.urgent...), nil
			if c.writing = c.nextChunk(); c.writing == nil {
				break
			}
			b = c.writing.appendTo(b)
		}
		k := c.writing
		n := min(len(k.Body)-k.sent, sliceSize)
		b = append(b, k.Body[k.sent:k.sent+n]...)
		if k.sent += n; k.sent == len(k.Body) {
			end(flagEnd)
		}
	}
	return b, ended
}

// requeue gives a session another turn, if it has more to send.
func (c *conn) requeue(s *Session, firstIsOver bool) {
	if firstIsOver && len(s.queue) > 0 {
		s.queue[0], s.queue = nil, s.queue[1:]
	}
	if len(s.queue) > 0 {
		c.turns = append(c.turns, s)
	}
}

// nextChunk begins a chunk for the session whose turn it is, or returns nil.
func (c *conn) nextChunk() *chunk {
	for len(c.turns) > 0 && !c.answering {
		s := c.turns[0]
		c.turns = c.turns[1:]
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
