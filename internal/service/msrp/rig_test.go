package msrp

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"
	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/module"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const pointTitle = "Hall/Süd 1"

// rig is a service with one point, on which an announcement is a cue in brackets.
type rig struct {
	*Server
	t       *testing.T
	log     *testkit.Log
	cues    module.CueFeed
	removed chan struct{}
	gate    *auth.Gate
	sip     string
}

func newRig(t *testing.T, l net.Listener) *rig {
	r := &rig{t: t, log: testkit.NewLog(t), removed: make(chan struct{}), gate: auth.New(nil, nil)}
	r.Server = NewServer(Options{Point: r.point, Gate: r.gate, TCP: l, Logger: r.log.Logger()})
	t.Cleanup(r.Close)
	return r
}

func newSIPRig(t *testing.T, users ...string) *rig {
	t.Parallel()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	r := newRig(t, l)
	r.setUsers(users...)
	tcp, udp, err := ctrlconn.ListenTCPAndUDP("127.0.0.1", 0)
	check(t, err)
	r.ServeSIP(tcp, udp)
	r.sip = tcp.Addr().String()
	return r
}

// setUsers takes names that list their rights, as "play+caption". "@point" limits them.
func (r *rig) setUsers(names ...string) {
	var users []auth.User
	for _, name := range names {
		rights, point, _ := strings.Cut(name, "@")
		u := auth.User{Name: name, Password: "secret", Points: strings.Fields(point)}
		for right := range strings.SplitSeq(rights, "+") {
			u.Can = append(u.Can, bridge.Action(right))
		}
		users = append(users, u)
	}
	r.gate.SetRules(auth.Rules{Users: users})
}

func (r *rig) point(name string) (Point, error) {
	if bridge.FoldName(name) != bridge.FoldName(pointTitle) {
		return Point{}, bridge.ErrNoPoint
	}
	return Point{Name: pointTitle, Cues: &r.cues, Removed: r.removed, Caption: r.cue, Announce: func(text string) error { return r.cue("[" + text + "]") }}, nil
}

func (r *rig) cue(text string) error {
	if text == "off" {
		return bridge.ErrOffAir
	}
	r.cues.Add(module.Cue{Text: text, At: time.Now()})
	return nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, want ...string) {
	t.Helper()
	for _, part := range want {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is not in:\n%s", part, text)
		}
	}
}

func offer(version int, attributes ...string) string {
	return msrptest.Offer("peer", version, msrptest.URI, attributes...)
}

// phone is a SIP client that is written out by hand, over TCP.
type phone struct {
	t        *testing.T
	conn     net.Conn
	r        *textproto.Reader
	uri, to  string
	sequence int
	user     string // answers a challenge, unless it is empty
	password string
}

func (r *rig) phone(user string) *phone {
	conn, err := net.Dial("tcp", r.sip)
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	check(r.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	uri := "sip:hall%2Fs%C3%BCd%201@" + r.sip
	return &phone{t: r.t, conn: conn, r: textproto.NewReader(bufio.NewReader(conn)), uri: uri, to: "<" + uri + ">", user: user, password: "secret"}
}

// read returns a message as text, and its fields.
func (p *phone) read() (string, textproto.MIMEHeader) {
	p.t.Helper()
	line, err := p.r.ReadLine()
	check(p.t, err)
	header, err := p.r.ReadMIMEHeader()
	check(p.t, err)
	size, _ := strconv.Atoi(header.Get("Content-Length"))
	body := make([]byte, size)
	_, err = io.ReadFull(p.r.R, body)
	check(p.t, err)
	return fmt.Sprintf("%s\n%v\n%s", line, header, body), header
}

// do returns the response, which must have all that is wanted, to a request with more fields.
func (p *phone) do(method, body, fields string, want ...string) string {
	p.t.Helper()
	if body != "" && !strings.Contains(fields, "Content-Type") {
		fields += "Content-Type: application/sdp\r\n"
	}
	for login := ""; ; {
		p.sequence++
		_, err := fmt.Fprintf(p.conn, "%s %s SIP/2.0\r\nVia: SIP/2.0/TCP %s;branch=z9hG4bK%s\r\n%s%sFrom: <sip:me@peer.invalid>;tag=1\r\nTo: %s\r\n"+
			"Call-ID: %[3]s\r\nCSeq: %[8]d %[1]s\r\nUser-Agent: phone\r\nContent-Length: %[9]d\r\n\r\n%s",
			method, p.uri, p.conn.LocalAddr(), rand.Text(), fields, login, p.to, p.sequence, len(body), body)
		check(p.t, err)
		text, header := p.read()
		if strings.HasPrefix(text, "SIP/2.0 401") && p.user != "" && login == "" {
			challenge, err := digest.ParseChallenge(header.Get("WWW-Authenticate"))
			check(p.t, err)
			credentials, err := digest.Digest(challenge, digest.Options{Method: method, URI: p.uri, Username: p.user, Password: p.password, Count: 1})
			check(p.t, err)
			login = "Authorization: " + credentials.String() + "\r\n"
			continue
		}
		if method == "INVITE" && strings.HasPrefix(text, "SIP/2.0 200") {
			p.to = header.Get("To")
		}
		contains(p.t, text, want...)
		return text
	}
}

// join sets up a session, and binds it.
func (p *phone) join(description string, want ...string) *msrptest.Peer {
	p.t.Helper()
	return msrptest.Dial(p.t, msrptest.Path(p.t, p.do("INVITE", description, "", append(want, "SIP/2.0 200")...))).Touch("200")
}

// awaitBye reads the server's BYE.
func (p *phone) awaitBye() {
	p.t.Helper()
	text, _ := p.read()
	contains(p.t, text, "BYE sip:me@peer.invalid")
}
