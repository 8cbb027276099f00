package rawclient

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"io"
	"net"
	"strings"
	"testing"
)

// Ports says how to reach a server.
type Ports struct {
	// Addresses has each port's address under the name of its setting, such as "https".
	Addresses map[string]string
	// TLS trusts the server's certificate.
	TLS *tls.Config
	// Connect opens a TCP connection from 127.0.0.host, as testkit.DialFrom does.
	Connect func(t testing.TB, host byte, address string) net.Conn
}

// Dial connects from 127.0.0.host. Way is a key of Addresses, or else "QuickTime" or
// "LongLived" for RTSP through that kind of HTTP tunnel.
func (p *Ports) Dial(t *testing.T, host byte, way string) *Conn {
	t.Helper()
	if p.Addresses[way] == "" {
		return p.tunnel(t, host, way)
	}
	c := p.Connect(t, host, p.Addresses[way])
	if strings.HasSuffix(way, "s") {
		c = tls.Client(c, p.TLS)
	}
	return New(t, map[string]string{"htt": "HTTP/1.1", "adm": "HTTP/1.1", "rts": "RTSP/1.0", "sip": "SIP/2.0"}[way[:3]], c)
}

func (p *Ports) tunnel(t *testing.T, host byte, dialect string) *Conn {
	t.Helper()
	get, post, id := p.Dial(t, host, "http"), p.Dial(t, host, "http"), rand.Text()
	if dialect == "QuickTime" {
		get.Want(200, "GET", "/", "x-sessioncookie: "+id+"\r\n")
		post.Send("POST", "/", "x-sessioncookie: "+id+"\r\nContent-Length: 32767\r\n", "")
		post.Out = base64Writer{post.Out}
	} else {
		uri := "/2.0/127.0.0.1/" + id + ",ConnType=LongLived"
		get.Send("GET", uri+",ContentLength=2147479552", "", "")
		post.Send("POST", uri, "Content-Length: 2147479552\r\n", "GroovePing: 1.0,Ping\r\n")
		get.Read()
		if echo, err := get.In.ReadString('\n'); !strings.HasPrefix(echo, "GroovePing") {
			t.Fatalf("the tunnel echoes %q, and %v", echo, err)
		}
	}
	return &Conn{t: t, protocol: "RTSP/1.0", In: get.In, Out: post.Out, sockets: append(get.sockets, post.sockets...)}
}

type base64Writer struct{ io.Writer }

func (w base64Writer) Write(b []byte) (int, error) {
	_, err := io.WriteString(w.Writer, base64.StdEncoding.EncodeToString(b))
	return len(b), err
}
