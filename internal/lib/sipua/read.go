package sipua

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
)

const maxMessage = 32 << 10

var errTooLarge = errors.New("SIP message over the limit of 32 KiB")

func newParser() *sip.Parser {
	p := sip.NewParser()
	p.MaxMessageLength = maxMessage
	return p
}

// complete reports whether m has the fields of RFC 3261 8.1.1 that answers depend on.
func complete(m sip.Message) bool {
	return m.Via() != nil && m.From() != nil && m.To() != nil && m.CallID() != nil && m.CSeq() != nil
}

func (e *Endpoint) readDatagrams(write func([]byte, netip.AddrPort) error) error {
	buffer := make([]byte, maxMessage)
	for {
		n, from, err := e.udp.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return err
		}
		if m, err := newParser().ParseSIP(bytes.Clone(buffer[:n])); err == nil {
			flow := Flow{Remote: ctrlconn.Unmap(from), write: write}
			flow.Local = localAddrFor(ctrlconn.Addr(e.udp.LocalAddr()), flow.Remote)
			e.receive(m, flow)
		}
	}
}

// localAddrFor replaces a wildcard address with the local address that has the route to
// remote. It sends nothing.
func localAddrFor(local, remote netip.AddrPort) netip.AddrPort {
	if !local.Addr().IsUnspecified() {
		return local
	}
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(remote))
	if err != nil {
		return local
	}
	defer conn.Close()
	return netip.AddrPortFrom(ctrlconn.Addr(conn.LocalAddr()).Addr(), local.Port())
}

func streamFlow(c *ctrlconn.Conn) Flow {
	return Flow{Local: c.Local, Remote: c.Remote, TCP: true, conn: c, write: func(b []byte, _ netip.AddrPort) error { return c.Write(b) }}
}

func (e *Endpoint) readStream(c *ctrlconn.Conn, wanted func() bool) error {
	for {
		r, err := c.Next(wanted)
		if err != nil {
			return err
		}
		m, err := readMessage(r)
		if err != nil {
			return err
		}
		e.receive(m, streamFlow(c))
	}
}

func readMessage(r *bufio.Reader) (sip.Message, error) {
	var head []byte
	for !bytes.HasSuffix(head, []byte("\r\n\r\n")) {
		c, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		head = append(head, c)
		if len(head) > maxMessage {
			return nil, errTooLarge
		}
	}
	m, _, err := newParser().ParseHeaders(head, false)
	if err != nil || m.ContentLength() == nil {
		return m, err
	}
	size := int64(*m.ContentLength())
	if size > int64(maxMessage-len(head)) {
		return nil, errTooLarge
	}
	body := make([]byte, size)
	_, err = io.ReadFull(r, body)
	m.SetBody(body)
	return m, err
}
