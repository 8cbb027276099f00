package e2e

import (
	"bufio"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const (
	asEncoder     = "User-Agent: WMEncoder/11.0\r\n"
	asPushSetup   = asEncoder + "Content-Type: application/x-wms-pushsetup\r\n"
	asPushStart   = asEncoder + "Content-Type: application/x-wms-pushstart\r\n"
	asPlayer      = "User-Agent: NSPlayer/9.0.0.2980\r\n"
	asPlay        = asPlayer + "Pragma: xPlayStrm=1, stream-switch-count=2, stream-switch-entry=ffff:1:0 ffff:2:0\r\n"
	asInterleaved = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
)

// site is a server with every port open.
type site struct {
	*server
	ports map[string]string // by the key under listen
	trust *tls.Config
}

func serveEveryPort(t *testing.T, settings string) *site {
	cert, key := certificate(t)
	s := &site{server: serve(t, fmt.Sprintf("listen: {https: 0, rtsps: 0, msrp: 0, msrps: 0, sip: 0}\ntls: {cert: %q, key: %q}\n%s", cert, key, settings))}
	s.ports = make(map[string]string)
	for _, m := range regexp.MustCompile(` (https?|rtsps?|msrps?|sip|admin)=(127\S+)`).FindAllStringSubmatch(s.log.String(), -1) {
		s.ports[m[1]] = m[2]
	}
	s.trust = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "127.0.0.1"}
	if pem, err := os.ReadFile(cert); err != nil || !s.trust.RootCAs.AppendCertsFromPEM(pem) || len(s.ports) != 8 {
		t.Fatalf("the ports are %v, and the certificate gives %v", s.ports, err)
	}
	return s
}

// wire is a connection on which a test speaks HTTP, RTSP or SIP by hand.
type wire struct {
	t        *testing.T
	protocol string
	in       *bufio.Reader
	out      io.Writer
	sockets  []net.Conn
}

// response has a body only if its length was stated.
type response struct {
	status int
	header textproto.MIMEHeader
	body   string
}

func newWire(t *testing.T, protocol string, c net.Conn) *wire {
	return &wire{t: t, protocol: protocol, in: bufio.NewReader(c), out: c, sockets: []net.Conn{c}}
}

// dial connects from 127.0.0.host to a port, or through a "QuickTime" or "LongLived" tunnel.
func (s *site) dial(t *testing.T, host byte, way string) *wire {
	t.Helper()
	if s.ports[way] == "" {
		return s.tunnel(t, host, way)
	}
	c := testkit.DialFrom(t, host, s.ports[way])
	if strings.HasSuffix(way, "s") {
		c = tls.Client(c, s.trust)
	}
	return newWire(t, map[string]string{"htt": "HTTP/1.1", "adm": "HTTP/1.1", "rts": "RTSP/1.0", "sip": "SIP/2.0"}[way[:3]], c)
}

func (s *site) tunnel(t *testing.T, host byte, dialect string) *wire {
	t.Helper()
	get, post, id := s.dial(t, host, "http"), s.dial(t, host, "http"), rand.Text()
	if dialect == "QuickTime" {
		get.want(200, "GET", "/", "x-sessioncookie: "+id+"\r\n")
		post.send("POST", "/", "x-sessioncookie: "+id+"\r\nContent-Length: 32767\r\n", "")
		post.out = base64Writer{post.out}
	} else {
		uri := "/2.0/127.0.0.1/" + id + ",ConnType=LongLived"
		get.send("GET", uri+",ContentLength=2147479552", "", "")
		post.send("POST", uri, "Content-Length: 2147479552\r\n", "GroovePing: 1.0,Ping\r\n")
		get.read()
		if echo, err := get.in.ReadString('\n'); !strings.HasPrefix(echo, "GroovePing") {
			t.Fatalf("the tunnel echoes %q, and %v", echo, err)
		}
	}
	return &wire{t: t, protocol: "RTSP/1.0", in: get.in, out: post.out, sockets: append(get.sockets, post.sockets...)}
}

type base64Writer struct{ io.Writer }

func (w base64Writer) Write(b []byte) (int, error) {
	_, err := io.WriteString(w.Writer, base64.StdEncoding.EncodeToString(b))
	return len(b), err
}

func (w *wire) close() {
	for _, c := range w.sockets {
		c.Close()
	}
}

// send adds the fields that the protocol needs, and a length unless headers has one.
func (w *wire) send(method, target, headers, body string) {
	switch w.protocol {
	case "HTTP/1.1":
		headers += "Host: 127.0.0.1\r\n"
	case "RTSP/1.0":
		headers += "CSeq: 1\r\n"
	case "SIP/2.0":
		headers += fmt.Sprintf("Via: SIP/2.0/TCP %[1]s;branch=z9hG4bK%[2]s\r\nFrom: <sip:a@%[1]s>;tag=1\r\nTo: <%[3]s>\r\nContact: <sip:a@%[1]s>\r\n"+
			"Call-ID: %[2]s\r\nCSeq: 1 %[4]s\r\n", w.sockets[0].LocalAddr(), rand.Text(), target, method)
	}
	if !strings.Contains(headers, "Content-Length") {
		headers += fmt.Sprintf("Content-Length: %d\r\n", len(body))
	}
	fmt.Fprintf(w.out, "%s %s %s\r\n%s\r\n%s", method, target, w.protocol, headers, body) // read tells of a failure
}

// read returns the head of the next response.
func (w *wire) read() (r response) {
	w.t.Helper()
	text := textproto.NewReader(w.in)
	line, err := text.ReadLine()
	if err == nil {
		if _, err = fmt.Sscanf(line, "%s %d", new(string), &r.status); err == nil {
			r.header, err = text.ReadMIMEHeader()
		}
	}
	if err != nil {
		w.t.Fatalf("the answer from %s is %q, and %v", w.sockets[0].RemoteAddr(), line, err)
	}
	return r
}

func (w *wire) ask(method, target, headers, body string) response {
	w.t.Helper()
	w.send(method, target, headers, body)
	r := w.read()
	if size, _ := strconv.Atoi(r.header.Get("Content-Length")); method != "HEAD" {
		r.body = w.take(size)
	}
	return r
}

func (w *wire) want(status int, method, target, headers string) response {
	w.t.Helper()
	r := w.ask(method, target, headers, "")
	if r.status != status {
		w.t.Fatalf("%s %.80s gives %d, want %d: %.200s", method, target, r.status, status, r.body)
	}
	return r
}

func (w *wire) take(n int) string {
	w.t.Helper()
	b := make([]byte, n)
	if _, err := io.ReadFull(w.in, b); err != nil {
		w.t.Fatalf("reading from %s: %v", w.sockets[0].RemoteAddr(), err)
	}
	return string(b)
}

// playRTSP plays one track over the connection.
func (w *wire) playRTSP(url, track, headers string) {
	w.t.Helper()
	w.want(200, "DESCRIBE", url, headers)
	id, _, _ := strings.Cut(w.want(200, "SETUP", url+"/"+track, headers+asInterleaved).header.Get("Session"), ";")
	w.want(200, "PLAY", url, headers+"Session: "+id+"\r\n")
}

func basicLogin(name, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password)) + "\r\n"
}
