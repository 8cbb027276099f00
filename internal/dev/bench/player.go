package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// player reads a stream as cheaply as it can, since it shares the machine with the
// server. It decodes nothing.
type player struct {
	*playerStats
	// readPause is how long it sleeps whenever it has caught up. It is zero if the player measures delay.
	readPause time.Duration
	// closeLater registers a socket to be closed at the end of the run.
	closeLater func(io.Closer)

	control net.Conn
	in      *bufio.Reader
}

func (p *player) connect(address string) (err error) {
	if p.control, err = net.DialTimeout("tcp", address, timeout); err != nil {
		return err
	}
	p.closeLater(p.control)
	p.in = bufio.NewReaderSize(&pausingReader{player: p}, 64<<10+4)
	return p.control.SetDeadline(time.Now().Add(10 * timeout))
}

// pausingReader reads a player's connection, and pauses whenever it has caught up.
type pausingReader struct {
	*player
	caughtUp bool
}

func (r *pausingReader) Read(b []byte) (int, error) {
	if r.caughtUp {
		time.Sleep(r.readPause)
	}
	n, err := r.control.Read(b)
	r.caughtUp = n < len(b)
	return n, err
}

// ask sends an RTSP or HTTP request, and reads the head of the answer.
func (p *player) ask(lines ...string) (textproto.MIMEHeader, error) {
	if _, err := io.WriteString(p.control, strings.Join(lines, "\r\n")+"\r\n\r\n"); err != nil {
		return nil, err
	}
	r := textproto.NewReader(p.in)
	status, err := r.ReadLine()
	if err != nil {
		return nil, err
	}
	if !strings.Contains(status, " 200 ") {
		return nil, fmt.Errorf("%s is answered %s", lines[0], status)
	}
	return r.ReadMIMEHeader()
}

// readFramed reads "$", a byte, a length and that many bytes, until an error.
func (p *player) readFramed(order binary.ByteOrder, take func(kind byte, body []byte)) error {
	for {
		head, err := p.in.Peek(4)
		if err != nil {
			return err
		}
		if head[0] != '$' {
			return fmt.Errorf("a frame starts with %q", head)
		}
		frame, err := p.in.Peek(4 + int(order.Uint16(head[2:])))
		if err != nil {
			return err
		}
		take(frame[1], frame[4:])
		_, _ = p.in.Discard(len(frame)) // they are in the buffer
	}
}

// playMMSH plays a stream by mmsh. Bare is for serveFloor's stream, which has no ASF packets.
func (p *player) playMMSH(address string, bare bool) (func() error, error) {
	if err := p.connect(address); err != nil {
		return nil, err
	}
	_, err := p.ask("GET /live HTTP/1.0", "User-Agent: NSPlayer/4.1.0.3856", "Pragma: xPlayStrm=1",
		"Pragma: stream-switch-count=2", "Pragma: stream-switch-entry=ffff:1:0 ffff:2:0")
	var packet asf.Packet
	return func() error {
		return p.readFramed(binary.LittleEndian, func(kind byte, body []byte) {
			const preamble = 8
			if bare {
				p.take(0, body)
			} else if kind == 'D' && packet.Unmarshal(body[preamble:], asf.MaxPacketSize) == nil && len(packet.Payloads) == 1 {
				p.take(0, packet.Payloads[0].Data)
			}
		})
	}, err
}
