package wmsp

import (
	"bytes"
	"fmt"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/internal/scratch"
	"github.com/wmbridge/wmbridge/wmhttp/internal/framing"
)

// writeHead starts the response to a Play, on a connection that is ours alone.
func (p *player) writeHead(header http.Header) error {
	head := bytes.NewBufferString("HTTP/1.0 200 OK\r\n")
	if p.chunked {
		head = bytes.NewBufferString("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n")
	}
	header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	if err := header.Write(head); err != nil {
		return err
	}
	head.WriteString("\r\n")
	return p.send(head.Bytes())
}

// finish ends the stream (3.2.4.1).
func (p *player) finish() error {
	err := p.write(framing.AppendReason(nil, framing.End, framing.Finished, nil))
	if err == nil && p.chunked {
		err = p.send([]byte("0\r\n\r\n"))
	}
	return err
}

// write sends part of the body.
func (p *player) write(b []byte) error {
	switch {
	case len(b) == 0:
		return nil
	case p.chunked:
		buf := scratch.Get()
		defer buf.Put()
		buf.B = append(append(fmt.Appendf(buf.B, "%x\r\n", len(b)), b...), "\r\n"...)
		return p.send(buf.B)
	}
	return p.send(b)
}

func (p *player) send(b []byte) error {
	if err := p.conn.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := p.conn.Write(b)
	return err
}
