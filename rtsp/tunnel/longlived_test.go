package tunnel

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"
)

func TestGetAndPostPairInEitherOrder(t *testing.T) {
	for _, getFirst := range []bool{true, false} {
		withRig(t, func(r *rig) {
			var get, post *peer
			if getFirst {
				get = r.get(getURI)
				r.requireGot(get, "")
				r.requireNoTunnel()
				post = r.post(postURI, ping)
			} else {
				post = r.post(postURI, ping)
				r.requireNoTunnel()
				get = r.get(getURI)
			}
			r.requireBody(get, ping)
			_, h, _ := r.answer(get)
			if _, err := http.ParseTime(h.Get("Date")); err != nil || h.Get("Server") == "" || h.Get("Connection") == "" || h.Get("Content-Length") != "2147479552" {
				r.Errorf("the headers are %v", h)
			}
			c := r.accepted()
			pass(10 * establishTimeout)
			post.send("up\x00\xff")
			c.send("down\x00\xff")
			r.requireGot(c, "up\x00\xff")
			r.requireBody(get, ping+"down\x00\xff")
			r.requireGot(post, "")
		})
	}
}

func TestAbsoluteURIRequestIDAndUnknownHeadersAreTaken(t *testing.T) {
	for _, id := range []string{",ID=ugqrvphx", ",%20ID=other"} {
		withRig(t, func(r *rig) {
			get := r.request(home, "GET", "http://server.example"+getURI+id, "Via: 1.1 proxy\r\nAccept: odd/value\r\n", "")
			r.post("http://server.example"+postURI+",ID=different", ping)
			r.requireBody(get, ping)
		})
	}
}

func TestInvalidRequestClosesBothHalves(t *testing.T) {
	for _, c := range []struct {
		old, new string
		status   int
		why      string
	}{
		{"/2.0/", "/1.0/", 400, "version is not 2.0"},
		{"LongLived", "KeepAlive", 0, "type is not LongLived"},
		{"server.example", "other.example", 0, "is not this server's"},
		{"server.example/", "", 0, "the URI is not"},
		{",ConnType", ",Odd=1,ConnType", 0, "the URI is not"},
	} {
		spoil := func(uri string) string { return strings.Replace(uri, c.old, c.new, 1) }
		withRig(t, func(r *rig) {
			post := r.post(postURI, ping)
			r.requireRefused(r.get(spoil(getURI)), c.status, c.why)
			r.requireClosed(true, post)
			r.requireNoTunnel()
		})
		withRig(t, func(r *rig) {
			get := r.get(getURI)
			r.requireRefused(r.post(spoil(postURI), ping), c.status, c.why)
			r.requireClosed(true, get)
		})
		withRig(t, func(r *rig) { // the other half comes late
			r.requireRefused(r.get(spoil(getURI)), c.status, c.why)
			r.requireRefused(r.post(postURI, ping), 400, "used before")
			if strings.Contains(r.log.String(), guid) {
				r.Error("the log shows the GUID")
			}
		})
	}
}

func TestGetNeedsAContentLength(t *testing.T) {
	for _, length := range []string{"", ",ContentLength=", ",ContentLength=-1", ",ContentLength=1e3", ",ContentLength=99999999999999999999"} {
		withRig(t, func(r *rig) {
			post := r.post(postURI, ping)
			r.requireRefused(r.get(postURI+length), 0, "the URI is not")
			r.requireClosed(true, post)
		})
	}
}

func TestServerGoesByItsAddressAndItsNames(t *testing.T) {
	for _, c := range []struct {
		names []string
		name  string
		good  bool
	}{
		{nil, "SERVER.example.", true}, {nil, "server.example:8080", true}, {nil, "198.51.100.1", true}, {nil, "198.51.100.2", false},
		{[]string{"Media.Example"}, "media.example", true}, {[]string{"media.example"}, "server.example", false},
		{[]string{"media.example"}, "198.51.100.1", true}, {[]string{"2001:db8::1"}, "[2001:DB8:0::1]", true}, {[]string{"2001:db8::1"}, "2001:db8::2", false},
	} {
		withRig(t, func(r *rig) {
			r.names = c.names
			if get := r.get(strings.Replace(getURI, "server.example", c.name, 1)); get.closed.Load() == c.good {
				r.Errorf("%+v: the outcome is the opposite", c)
			}
		})
	}
}

func TestReusedGUIDGets400AndSparesTheFirstTunnel(t *testing.T) {
	withRig(t, func(r *rig) {
		get := r.get(getURI)
		r.requireRefused(r.get(getURI), 400, "used before")
		post := r.post(postURI, ping)
		c := r.accepted()
		r.requireRefused(r.get(getURI), 400, "used before")
		r.requireRefused(r.post(postURI, ping+"forged"), 400, "used before")
		r.requireRefused(r.get(strings.Replace(getURI, "2.0", "3.0", 1)), 400, "version")
		post.send("real")
		r.requireGot(c, "real")
		r.requireClosed(false, get, post, c)
		c.hangUp()
		r.requireRefused(r.get(getURI), 400, "used before")
		r.requireNoTunnel()
	})
}

func TestEchoStringComesFirstAndIsReturned(t *testing.T) {
	withRig(t, func(r *rig) {
		get, post := r.get(getURI), r.post(postURI, "")
		for _, c := range "GroovePing: 1.0,Other\r\n" {
			r.requireGot(get, "")
			post.send(string(c))
		}
		r.requireBody(get, "GroovePing: 1.0,Other\r\n")
		r.requireGot(r.accepted(), "")
	})
	for _, body := range []string{"O", "OPTIONS * RTSP/1.0\r\n" + ping, echoPrefix + strings.Repeat("x", maxEchoLength)} {
		withRig(t, func(r *rig) {
			get, post := r.get(getURI), r.post(postURI, body)
			r.requireRefused(get, 0, "does not begin with an echo string")
			r.requireClosed(true, post)
			r.requireNoTunnel()
		})
	}
}

func TestDataBeforeTheTunnelIsEstablishedClosesIt(t *testing.T) {
	withRig(t, func(r *rig) {
		r.requireRefused(r.post(postURI, ping).send("early"), 0, "before the tunnel was established")
		r.requireRefused(r.get(getURI), 400, "used before")
	})
}

func TestWriteBeyondTheContentLengthClosesBetweenMessages(t *testing.T) {
	for last, want := range map[string]string{"world": "helloworld", "worlds": "hello"} {
		withRig(t, func(r *rig) {
			length := fmt.Sprint(len(ping) + 10)
			get, post := r.get(postURI+",ContentLength="+length), r.post(postURI, ping)
			c := r.accepted().send("hello")
			r.requireClosed(false, get, post, c)
			c.send(last)
			r.requireBody(get, ping+want)
			r.requireClosed(true, get, post, c)
			if _, err := c.Write([]byte("x")); !errors.Is(err, errLength) {
				r.Errorf("a later write gives %v", err)
			}
			if _, h, _ := r.answer(get); h.Get("Content-Length") != length {
				r.Errorf("the headers are %v", h)
			}
		})
	}
}

func TestPostIsBoundByTheLengthInTheURIAndNotByItsHeader(t *testing.T) {
	withRig(t, func(r *rig) {
		get := r.get(fmt.Sprint(postURI, ",ContentLength=", len(ping)+10))
		post := r.request(home, "POST", postURI, "Content-Length: 3\r\n", ping).send("0123456789")
		c := r.accepted()
		r.requireClosed(false, get, post, c)
		post.send("x")
		r.requireGot(c, "0123456789")
		r.requireClosed(true, get, post, c)
	})
}

func TestChunksOfAProxyAreTakenOff(t *testing.T) {
	withRig(t, func(r *rig) {
		get := r.get(getURI)
		post := r.request(home, "POST", postURI, "Transfer-Encoding: chunked\r\n", fmt.Sprintf("%x\r\n%s\r\n", len(ping), ping))
		c := r.accepted()
		post.send("2\r\nup\r\n")
		r.requireGot(c, "up")
		post.send("0\r\n\r\n")
		r.requireClosed(true, get, c)
	})
}

func TestClosingAnyEndClosesTheOthers(t *testing.T) {
	for i := range 4 {
		withRig(t, func(r *rig) {
			get, post := r.get(getURI), r.post(postURI, ping)
			c := r.accepted()
			_ = []func() error{get.Close, post.Close, c.Close, r.listener.Close}[i]()
			pass(grace)
			r.requireClosed(true, get, post, c)
		})
	}
}

func TestLastRequestArrivesThoughTheGetClosesFirst(t *testing.T) {
	withRig(t, func(r *rig) {
		get, post := r.get(getURI), r.post(postURI, ping)
		c := r.accepted()
		get.hangUp()
		post.send("TEARDOWN")
		r.requireGot(c, "TEARDOWN")
	})
}

func TestAMessageCostsOneWriteAndDeadlinesHold(t *testing.T) {
	withRig(t, func(r *rig) {
		get := r.get(getURI)
		r.post(postURI, ping)
		c, before := <-r.tunnels, get.far.writes.Load()
		if _, err := c.Write(make([]byte, 1<<20)); err != nil || get.far.writes.Load() != before+1 {
			r.Errorf("%d writes, and %v", get.far.writes.Load()-before, err)
		}
		_ = c.SetDeadline(time.Now().Add(time.Second))
		_, readErr := c.Read(make([]byte, 1))
		pass(time.Second)
		if _, err := c.Write([]byte("x")); !errors.Is(err, os.ErrDeadlineExceeded) || !errors.Is(readErr, os.ErrDeadlineExceeded) {
			r.Errorf("past the deadline, a read gives %v and a write %v", readErr, err)
		}
	})
}
