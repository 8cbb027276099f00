package server

import (
	"bufio"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// maxStreams bounds the requests at once on an HTTP/2 connection, which counts as one
// against limits.connections. An HLS player needs two for each of its playlists.
const maxStreams = 16

// withHijacking lets next hijack an HTTP/2 request, as pushes, mmsh plays and tunnels
// hijack an HTTP/1 connection. Apple's players need HTTP/2 on the TLS port, and a
// client such as curl then uses it for everything.
func withHijacking(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor < 2 {
			next.ServeHTTP(w, r)
			return
		}
		stream := &hijackableStream{ResponseWriter: w, request: r}
		next.ServeHTTP(stream, r)
		stream.relays.Wait()
	})
}

// hijackableStream gives whoever hijacks it one end of a pipe, on which the request's
// body arrives and one response in HTTP/1 is expected.
type hijackableStream struct {
	http.ResponseWriter
	request *http.Request
	relays  sync.WaitGroup
}

// Unwrap is for http.ResponseController.
func (s *hijackableStream) Unwrap() http.ResponseWriter { return s.ResponseWriter }

func (s *hijackableStream) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	control := http.NewResponseController(s.ResponseWriter)
	if err := errors.Join(control.SetReadDeadline(time.Time{}), control.SetWriteDeadline(time.Time{})); err != nil {
		return nil, nil, err
	}
	s.request.Header.Del("Expect") // net/http answers it
	ours, theirs := net.Pipe()
	stop := context.AfterFunc(s.request.Context(), func() { ours.Close() })
	s.relays.Go(func() { s.relayBody(ours) })
	s.relays.Go(func() {
		defer connlimit.HoldRequest(s.request)()
		defer s.request.Body.Close() // which ends relayBody
		defer ours.Close()
		defer stop()
		s.relayResponse(ours, control)
	})
	conn := streamConn{theirs, connlimit.SocketOf(s.request)}
	return conn, bufio.NewReadWriter(bufio.NewReader(conn), bufio.NewWriter(conn)), nil
}

func (s *hijackableStream) relayBody(to net.Conn) {
	var err error
	if s.request.ContentLength >= 0 {
		_, err = io.Copy(to, s.request.Body)
	} else if _, err = io.Copy(httputil.NewChunkedWriter(to), s.request.Body); err == nil {
		_, err = io.WriteString(to, "0\r\n\r\n")
	}
	if err != nil {
		to.Close()
	}
}

func (s *hijackableStream) relayResponse(from net.Conn, control *http.ResponseController) {
	res, err := http.ReadResponse(bufio.NewReader(from), s.request)
	if err != nil {
		return // the peer has gone, or is the half of a tunnel that gets no answer
	}
	defer res.Body.Close()
	defer from.Close() // This runs first. Otherwise closing the body would read it to its end.
	maps.Copy(s.Header(), res.Header)
	s.WriteHeader(res.StatusCode)
	if control.Flush() == nil {
		_, _ = io.Copy(flushingWriter{s.ResponseWriter, control}, res.Body) // It ends when either side closes.
	}
}

// flushingWriter sends each write at once, and gives up on a peer that does not take it.
type flushingWriter struct {
	io.Writer
	control *http.ResponseController
}

func (w flushingWriter) Write(b []byte) (int, error) {
	if err := w.control.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	n, err := w.Writer.Write(b)
	return n, errors.Join(err, w.control.Flush(), w.control.SetWriteDeadline(time.Time{}))
}

// streamConn is a pipe with the addresses of the socket that its stream is on.
type streamConn struct {
	net.Conn
	socket net.Conn
}

func (c streamConn) LocalAddr() net.Addr  { return c.socket.LocalAddr() }
func (c streamConn) RemoteAddr() net.Addr { return c.socket.RemoteAddr() }
