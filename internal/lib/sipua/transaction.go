package sipua

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
)

// The timers of RFC 3261 17.
const (
	t1      = 500 * time.Millisecond
	t2      = 4 * time.Second
	timeout = 64 * t1
)

const maxCached = 1024

// replyCache holds our replies in the latest transactions, to be sent again if the peer
// retransmits.
type replyCache = evict.FIFO[string, sip.Message]

func transactionKey(m sip.Message) string {
	return fmt.Sprint(m.Via().Params.GetOr("branch", ""), " ", m.CSeq().MethodName, " ", ackKey(m))
}

func ackKey(m sip.Message) string { return fmt.Sprint(m.CSeq().SeqNo, " ", m.CallID().Value()) }

func (e *Endpoint) receive(m sip.Message, flow Flow) {
	if !complete(m) {
		return
	}
	req, isRequest := m.(*sip.Request)
	if isRequest {
		req.SetSource(flow.Remote.String())
		// Respond to the port in Via (RFC 3261 18.2.2, RFC 3581 4), but never to another
		// host.
		if via := req.Via(); !flow.TCP && !via.Params.Has("rport") && via.Port > 0 && via.Port <= 0xFFFF {
			flow.Remote = netip.AddrPortFrom(flow.Remote.Addr(), uint16(via.Port))
		}
	}
	switch again, fresh := e.dispatch(m, req, flow); {
	case again != nil:
		_ = flow.send(again)
	case fresh && flow.TCP: // A peer that does not read holds up only its own connection.
		e.answer(req, flow, e.answering.Done)
	case fresh:
		e.running.Go(func() {
			e.answer(req, flow, func() {
				<-e.slots
				e.answering.Done()
			})
		})
	}
}

// dispatch routes a message to its transaction. For a retransmission it returns the reply
// to send again. For a new request it reports fresh, and adds to e.answering.
func (e *Endpoint) dispatch(m sip.Message, req *sip.Request, flow Flow) (again sip.Message, fresh bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	key := transactionKey(m)
	reply, repeated := e.answered.Get(key)
	if req == nil {
		reply, repeated = e.acked.Get(key)
	}
	switch {
	case req != nil && req.IsAck():
		if stop := e.unacked[ackKey(m)]; stop != nil {
			stop()
		}
	case repeated:
		return reply, false
	case req == nil:
		select {
		case e.pending[key] <- m.(*sip.Response):
		default:
		}
	case e.ctx.Err() != nil || !flow.TCP && !e.takeSlot():
		return Reply(req, sip.StatusServiceUnavailable), false
	default:
		e.answered.Put(key, nil)
		e.answering.Add(1)
		return nil, true
	}
	return nil, false
}

func (e *Endpoint) takeSlot() bool {
	select {
	case e.slots <- struct{}{}:
		return true
	default:
		return false
	}
}

// answer handles a request and sends the response. Over UDP it retransmits the 2xx of an
// INVITE until the ACK arrives (RFC 3261 13.3.1.4).
func (e *Endpoint) answer(req *sip.Request, flow Flow, sent func()) {
	res := e.handle(req, flow)
	ctx, stop := context.WithTimeout(e.ctx, timeout)
	defer stop()
	key := ackKey(req)
	e.mu.Lock()
	e.answered.Put(transactionKey(req), res)
	repeat := req.IsInvite() && res.IsSuccess() && !flow.TCP && e.unacked[key] == nil && len(e.unacked) < maxCached
	if repeat {
		e.unacked[key] = stop
	}
	e.mu.Unlock()
	_ = flow.send(res)
	sent()
	if !repeat {
		return
	}
	for backoff := retransmissions(); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case <-time.After(backoff.Next()):
			_ = flow.send(res)
		}
	}
	e.mu.Lock()
	delete(e.unacked, key)
	e.mu.Unlock()
}

// retransmissions returns the intervals at which a message is sent again (RFC 3261 17).
func retransmissions() retry.Backoff { return retry.Backoff{Min: t1, Max: t2, NoJitter: true} }

// request sends req at least once, and returns its final response.
func (e *Endpoint) request(ctx context.Context, flow Flow, req *sip.Request) (*sip.Response, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errors.New("no answer"))
	defer cancel()
	key, responses := transactionKey(req), make(chan *sip.Response, 8)
	e.mu.Lock()
	e.pending[key] = responses
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		delete(e.pending, key)
		e.mu.Unlock()
	}()
	backoff := retransmissions()
	resend := time.NewTimer(backoff.Next())
	defer resend.Stop()
	err := flow.send(req)
	for err == nil {
		select {
		case res := <-responses:
			if !res.IsProvisional() {
				return res, nil
			}
			if req.IsInvite() {
				resend.Stop()
			}
		case <-resend.C:
			if !flow.TCP {
				resend.Reset(backoff.Next())
				err = flow.send(req)
			}
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-e.ctx.Done():
			err = context.Cause(e.ctx)
		}
	}
	return nil, err
}

// Reply returns a response without a body.
func Reply(req *sip.Request, status int) *sip.Response {
	return sip.NewResponseFromRequest(req, status, reasons[status], nil)
}

// Refuse returns a response with a Warning from agent that says why (RFC 3261 20.43).
func Refuse(req *sip.Request, status int, agent string, why error) *sip.Response {
	res := Reply(req, status)
	res.AppendHeader(sip.NewHeader("Warning", "399 "+agent+" "+strconv.QuoteToASCII(inbound.Printable(why.Error(), 200))))
	return res
}

var reasons = map[int]string{
	200: "OK", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension", 481: "Call/Transaction Does Not Exist",
	488: "Not Acceptable Here", 500: "Server Internal Error", 503: "Service Unavailable",
}
