package bridge

// sinkCall is a pending call from a point to its sink: Publish if it has packets,
// SetFormat if it has a format, and otherwise End.
//
// A point queues these calls under its mutex, and makes them after unlocking it. That lets
// a filter ask the point about its source, and a slow filter blocks only the writer.
type sinkCall struct {
	packets []*Packet
	format  *Format
}

// send queues a call, which deliverAndUnlock will make. The caller holds the mutex.
func (p *Point) send(c sinkCall) { p.calls = append(p.calls, c) }

// lockForWriting locks the mutex once no sink call is in progress. Writers wait here,
// which bounds the queue.
func (p *Point) lockForWriting() {
	p.mu.Lock()
	for p.delivering {
		p.delivered.Wait()
	}
}

// deliverAndUnlock makes the queued calls in order, and unlocks the mutex. If another
// goroutine is already delivering, it leaves the calls to that one.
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

// deliver makes one call, and unlocks the mutex for its duration.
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
