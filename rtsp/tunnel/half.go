package tunnel

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	// grace is how long to wait for data that may still be in flight on another
	// connection.
	grace         = 250 * time.Millisecond
	refuseTimeout = time.Second
	// bufferSize holds a typical RTSP request.
	bufferSize = 1024
)

var errEarly = errors.New("data came before the tunnel was established")

// half is one of a tunnel's two requests, the GET or a POST, as the server sees it.
type half struct {
	request
	socket net.Conn
	from   netip.Addr
	body   io.Reader
	log    *slog.Logger
	echo   string

	// A QuickTime POST is replaced by the next one, which waits for done.
	replaced atomic.Bool
	done     chan struct{}
}

// takeOver hijacks a connection from net/http, which would end the body at its
// Content-Length. That length says nothing about where the body ends (3.2.5), and
// QuickTime's is made up.
func takeOver(w http.ResponseWriter, r *http.Request) (*half, error) {
	socket, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return nil, err
	}
	early, _ := buffered.Peek(buffered.Reader.Buffered()) // can't fail, since the bytes are buffered
	h := &half{
		socket: socket, from: inbound.Peer("", r.RemoteAddr, "").Address.Addr(),
		body: io.MultiReader(bytes.NewReader(early), socket), done: make(chan struct{}),
	}
	if len(r.TransferEncoding) > 0 { // a proxy has chunked it; net/http admits only "chunked"
		h.body = httputil.NewChunkedReader(h.body)
	}
	return h, nil
}

// refuse logs err, and sends it to the client if it is a refusal. QuickTime's POST is
// never answered.
func (h *half) refuse(err error) {
	h.log.Info("tunnel refused", "error", err)
	var r refusal
	if !errors.As(err, &r) || h.dialect == quickTime && !h.get {
		return
	}
	_ = h.socket.SetDeadline(time.Now().Add(refuseTimeout)) // if this fails, so does the write
	if _, err := io.WriteString(h.socket, r.response(h.dialect)); err == nil && !h.get {
		// Closing with part of the body unread would reset the connection, and lose the
		// response.
		_ = h.socket.SetReadDeadline(time.Now().Add(grace))
		_, _ = io.Copy(io.Discard, h.socket)
	}
}

// serve runs a valid half until it or its tunnel ends.
func (l *Listener) serve(h *half) {
	defer close(h.done)
	p, before, err := l.table.join(h)
	if err != nil {
		h.refuse(err)
		return
	}
	defer context.AfterFunc(p.ctx, func() { h.socket.Close() })()
	switch {
	case h.get:
		l.serveGet(p, h)
		l.table.end(p, nil)
	case h.dialect == longLived:
		l.table.end(p, l.serveLongLivedPost(p, h))
	default:
		if err := l.serveQuickTimePost(p, h, before); err != nil {
			l.table.end(p, err)
		}
		l.table.leave(p)
	}
}

// ready completes the handshake if the other half is ready too, and hands the
// tunnel to Accept.
func (l *Listener) ready(p *pair, h *half) {
	if !l.table.ready(p, h) {
		return
	}
	c := &conn{Conn: p.get.socket, in: p.pipeOut, source: p.pipeOut, left: math.MaxInt64}
	c.end = func(cause error) {
		l.table.end(p, cause)
		c.Conn.Close()
	}
	if p.dialect == longLived {
		head := longLivedHead(p.get.length)
		c.left = int64(len(head)) + p.get.length
		if _, err := io.WriteString(c, head+p.post.echo); err != nil {
			l.table.end(p, err)
			return
		}
	}
	select {
	case l.accepted <- c:
		p.timer.Stop()
	case <-p.ctx.Done():
	}
}

// serveGet returns when the GET's connection has been closed, by either side.
func (l *Listener) serveGet(p *pair, h *half) {
	if h.dialect == quickTime { // its player waits for this before it sends the POST
		if _, err := io.WriteString(h.socket, quickTimeResponse()); err != nil {
			return
		}
	}
	l.ready(p, h)
	// live555 sends its RTCP reports here.
	for b := make([]byte, bufferSize); ; {
		if _, err := h.socket.Read(b); errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			break
		}
	}
	if l.table.isEstablished(p) {
		select { // a TEARDOWN may still be in flight on the POST
		case <-p.ctx.Done():
		case <-time.After(grace):
		}
	}
}

// serveLongLivedPost returns an error if the client has broken a rule of the protocol, or
// nil if it has left.
func (l *Listener) serveLongLivedPost(p *pair, h *half) error {
	body := bufio.NewReaderSize(h.body, maxEchoLength)
	var err error
	if h.echo, err = readEcho(body); errors.Is(err, errNoEcho) {
		return err
	} else if err == nil {
		l.ready(p, h)
	}
	received := int64(len(h.echo))
	for b := make([]byte, bufferSize); err == nil; {
		var n int
		n, err = body.Read(b)
		received += int64(n)
		switch { // 3.2.5.2.2
		case n == 0:
		case !l.table.isEstablished(p):
			return errEarly
		case received > p.get.length:
			return errLength
		default:
			_, _ = p.pipeIn.Write(b[:n]) // if the tunnel has ended, the next read fails
		}
	}
	return nil
}

// serveQuickTimePost returns nil if the tunnel can continue: a player may close its POST
// at any time, and open another when it has more to send.
func (l *Listener) serveQuickTimePost(p *pair, h, before *half) error {
	if before != nil {
		before.replaced.Store(true)
		_ = before.socket.SetReadDeadline(time.Now().Add(grace)) // it may be closed
		<-before.done
	}
	l.ready(p, h)
	for b, open := make([]byte, bufferSize), true; open; {
		if h.replaced.Load() {
			_ = h.socket.SetReadDeadline(time.Now().Add(grace)) // if this fails, so does the read
		}
		n, err := h.body.Read(b)
		open = err == nil
		data, err := p.decoder.decode(b[:n])
		if err != nil {
			return err
		}
		if len(data) > 0 {
			_, _ = p.pipeIn.Write(data) // if the tunnel has ended, the next read fails
		}
	}
	return nil
}
