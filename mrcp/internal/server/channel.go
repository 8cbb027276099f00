package server

import (
	"context"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/resource"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxEngineCalls = 4
	engineTimeout  = 2 * time.Minute
)

// channel is one resource of a session, and the means to reach its client.
type channel struct {
	resource resource.Resource
	// send writes to the connection of the latest request.
	send   func(*wire.Message)
	lastID int64
}

// add gives the session a resource, unless it already has it. The caller must
// hold ss.mu.
func (ss *session) add(name string) {
	if ss.channels[name] != nil || ss.ctx.Err() != nil {
		return
	}
	c := &channel{lastID: -1}
	env := resource.Env{
		Version: ss.version, Rate: ss.format.Audio.Rate, Log: ss.log, Go: ss.runEngine,
		Send: func(m *wire.Message) { c.send(m) },
		Play: func(frame []int16) {
			ss.touch()
			ss.stream.SendAudio(frame)
		},
		BargeIn: func() {
			if other := ss.channels[wire.Synthesizer]; other != nil {
				other.resource.(*resource.Synthesizer).BargeIn()
			}
		},
	}
	if name == wire.Synthesizer {
		c.resource = resource.NewSynthesizer(env, *ss.server.config.Synthesizer)
	} else {
		c.resource = resource.NewRecognizer(env, *ss.server.config.Recognizer)
	}
	ss.channels[name] = c
}

// remove closes a resource, if the session has it. The caller must hold ss.mu.
func (ss *session) remove(name string) {
	if c := ss.channels[name]; c != nil {
		c.resource.Close()
		delete(ss.channels, name)
	}
}

// handle passes a request to a resource. The response and later events go to
// send.
func (ss *session) handle(name string, req *wire.Message, send func(*wire.Message)) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	switch c := ss.channels[name]; {
	case c == nil:
		send(req.Reply(wire.StatusNoResource))
	case ss.version == 2 && int64(req.ID) <= c.lastID: // RFC 6787 5.2.
		send(req.Reply(wire.StatusOutOfOrder))
	default:
		ss.touch()
		c.send, c.lastID = send, int64(req.ID)
		c.resource.Handle(req)
	}
}

// runEngine implements [resource.Env.Go].
func (ss *session) runEngine(work func(context.Context) func()) func() {
	ctx, cancel := context.WithCancel(ss.ctx)
	ss.engines.Go(func() {
		defer cancel()
		select {
		case ss.slots <- struct{}{}:
		case <-ctx.Done():
			return
		}
		limited, stop := context.WithTimeout(ctx, engineTimeout)
		defer stop()
		done := work(limited)
		<-ss.slots
		ss.mu.Lock()
		defer ss.mu.Unlock()
		if ctx.Err() == nil {
			done()
		}
	})
	return cancel
}

// Audio is part of [media.Sink].
func (ss *session) Audio(samples []int16) {
	ss.toRecognizer(func(r *resource.Recognizer) { r.Audio(samples) })
}

// Key is part of [media.Sink].
func (ss *session) Key(key byte) { ss.toRecognizer(func(r *resource.Recognizer) { r.Key(key) }) }

// Bye is part of [media.Sink].
func (ss *session) Bye() { ss.toRecognizer((*resource.Recognizer).Bye) }

func (ss *session) toRecognizer(give func(*resource.Recognizer)) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.touch()
	if c := ss.channels[wire.Recognizer]; c != nil {
		give(c.resource.(*resource.Recognizer))
	}
}
