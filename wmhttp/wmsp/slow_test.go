package wmsp_test

import (
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// oneConn is a listener that has a single connection to give.
type oneConn struct{ conn net.Conn }

func (l *oneConn) Accept() (net.Conn, error) {
	conn := l.conn
	if l.conn = nil; conn == nil {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (*oneConn) Close() error   { return nil }
func (*oneConn) Addr() net.Addr { return &net.TCPAddr{} }

// remoteConn is a pipe with an address.
type remoteConn struct {
	net.Conn
	address net.Addr
}

func (c remoteConn) RemoteAddr() net.Addr { return c.address }

// dialPipe connects by a pipe, which has no buffer and works with the clock of a
// synctest bubble.
func (s *station) dialPipe() net.Conn {
	client, server := net.Pipe()
	s.pipes++
	from := remoteConn{server, &net.TCPAddr{IP: net.ParseIP(s.host), Port: s.pipes}}
	wantError(s.t, http.Serve(&oneConn{from}, s.server), net.ErrClosed.Error())
	return client
}

func (s *station) pipe(agent string, lines ...string) *answer {
	return exchange(s.t, s.dialPipe(), requestText(agent, lines...))
}

// fallBehind has the server wait six seconds to send one frame while more pile up.
func (s *station) fallBehind() {
	s.publish("2:STUCK")
	synctest.Wait()
	s.publish("2:missed")
	time.Sleep(6 * time.Second)
	s.publish("2:missed 2:FRESH")
}

func TestSlowPlayerSkipsToKeyframesAndIsDroppedInTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		a := s.pipe(oldPlayer, playToken, bothStreams)
		a.read("$H")
		for range 2 {
			s.fallBehind()
			equal(t, "body", a.read("2:FRESH"), "2:STUCK 2:FRESH")
		}
		s.log.Await(t, "slow player skips")
		s.fallBehind()
		equal(t, "body", a.rest(), "2:STUCK")
		s.log.Await(t, "slow player dropped")
	})
}

func TestPlayerThatReadsNothingIsDroppedAndHoldsUpNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		s.pipe(newPlayer, playToken, bothStreams)
		a := s.pipe(oldPlayer, playToken, bothStreams)
		a.read("$H")
		for range 16 {
			s.publish("1:a")
			equal(t, "body", a.read("1:a"), "1:a")
			time.Sleep(time.Second)
		}
		equal(t, "readers", len(s.stream.Readers()), 1)
		equal(t, "logged", strings.Contains(s.log.String(), newPlayer+` point=x error="it has read nothing for 15s"`), true)
	})
}

func TestClosingTheServerDoesNotWaitLongForAStuckPlayer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		s.pipe(oldPlayer, playToken, bothStreams)
		start := time.Now()
		s.server.Close()
		equal(t, "wait by the bubble's clock", time.Since(start), time.Second)
	})
}
