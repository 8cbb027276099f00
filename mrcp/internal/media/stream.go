package media

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/rtpport"
)

const (
	maxDatagram    = 8 << 10
	reportInterval = 5 * time.Second
)

// Stream is a pair of RTP and RTCP sockets, used in both directions.
type Stream struct {
	Local netip.AddrPort

	data, control *net.UDPConn
	signalling    netip.Addr
	running       sync.WaitGroup

	mu       sync.Mutex
	remote   netip.AddrPort
	sender   sender
	reported time.Time
}

// Listen opens a stream on a local address. The stream accepts packets only from
// the signalling peer and from the address that it sends to.
func Listen(local, signalling netip.Addr, ports [2]int) (*Stream, error) {
	data, control, err := rtpport.ListenInRange(local, ports[0], ports[1])
	if err != nil {
		return nil, err
	}
	return &Stream{Local: ctrlconn.Addr(data.LocalAddr()), data: data, control: control, signalling: signalling}, nil
}

// Start begins to receive. It is called once, before anything is sent.
func (s *Stream) Start(format Format, sink Sink) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sender = newSender(format)
	s.running.Go(func() { s.readData(&receiver{format: format, sink: sink}) })
	s.running.Go(func() { s.readControl(sink) })
}

// SetRemote sets the address to send to. With port 0 nothing is sent.
func (s *Stream) SetRemote(remote netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remote = remote
}

// SendAudio sends one packet now.
func (s *Stream) SendAudio(samples []int16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.send(s.sender.audio(samples, time.Now()))
}

func (s *Stream) sendKey(key byte, frame int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.send(s.sender.key(key, frame, time.Now()))
}

// send treats a write error as packet loss, since signalling decides when a
// session is over.
func (s *Stream) send(packet []byte) {
	if packet == nil || s.remote.Port() == 0 {
		return
	}
	_, _ = s.data.WriteToUDPAddrPort(packet, s.remote)
	if time.Since(s.reported) >= reportInterval {
		s.report(false)
	}
}

func (s *Stream) report(bye bool) {
	s.reported = time.Now()
	_, _ = s.control.WriteToUDPAddrPort(s.sender.report(bye), netip.AddrPortFrom(s.remote.Addr(), s.remote.Port()+1))
}

// sendBye sends RTCP BYE if anything has been sent. Later audio gets a new SSRC.
func (s *Stream) sendBye() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sender.packets > 0 && s.remote.Port() != 0 {
		s.report(true)
		s.sender = newSender(s.sender.format)
	}
}

func (s *Stream) accepts(from netip.AddrPort) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	addr := from.Addr().Unmap()
	return addr == s.signalling || addr == s.remote.Addr()
}

func (s *Stream) readData(r *receiver) {
	buffer := make([]byte, maxDatagram)
	for {
		_ = s.data.SetReadDeadline(r.deadline)
		n, from, err := s.data.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case errors.Is(err, os.ErrDeadlineExceeded):
			r.skip(time.Now())
		case err == nil && s.accepts(from):
			if p := new(rtp.Packet); p.Unmarshal(bytes.Clone(buffer[:n])) == nil && p.Version == 2 {
				r.push(p, time.Now())
			}
		}
	}
}

func (s *Stream) readControl(sink Sink) {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := s.control.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || !s.accepts(from) {
			continue
		}
		for rest := buffer[:n]; len(rest) > 0; {
			var h rtcp.Header
			if h.Unmarshal(rest) != nil {
				break
			}
			if h.Type == rtcp.TypeGoodbye {
				sink.Bye()
			}
			rest = rest[min(len(rest), 4*(int(h.Length)+1)):]
		}
	}
}

// Close sends RTCP BYE, and waits until the sink is no longer called.
func (s *Stream) Close() {
	s.sendBye()
	_ = s.data.Close()
	_ = s.control.Close()
	s.running.Wait()
}
