package bridge

// sinkCall is a call that a point has yet to make on its sink: with packets, with a
// format, or with neither to end the stream.
//
// A point decides on these under its mutex, and makes them after letting go of it. So a
// filter can ask the point about its source, and a slow one holds up only the writer.
type sinkCall struct {
	packets []*Packet
	format  *Format
}

// send queues a call, which deliverAndUnlock will make. It needs the mutex.
func (p *Point) send(c sinkCall) { p.calls = append(p.calls, c) }

// lockForWriting takes the mutex once no call is under way. Writers wait here, which
// bounds the queue.
func (p *Point) lockForWriting() {
	p.mu.Lock()
	for p.delivering {
		p.delivered.Wait()
	}
}

// deliverAndUnlock makes the queued calls in order, and lets go of the mutex. If a call
// is under way, it leaves the rest to the goroutine that is making it.
func (p *Point) deliverAndUnlock() {
	defer p.mu.Unlock()
	if p.delivering || len(p.calls) == 0 {
		return
	}
	p.delivering = true
	defer func() {
		clear(p.calls)
		p.calls, p.delivering = p.calls[:0], false
		p.delivered.Broadcast()
	}()
	for i := 0; i < len(p.calls); i++ { // more may be added meanwhile
		p.deliver(p.calls[i])
	}
}

// deliver lets go of the mutex while it makes a call.
func (p *Point) deliver(c sinkCall) {
	p.mu.Unlock()
	defer p.mu.Lock()
	switch {
	case c.packets != nil:
		p.sink.Publish(c.packets...)
	case c.format != nil:
		p.sink.SetFormat(c.format)
	default:
		p.sink.End()
	}
}
