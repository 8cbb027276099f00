// Package servertest tests a whole server from the outside, as the end-to-end tests do, but
// under synctest and on a network in memory. Timeouts thus pass at once, and can be checked
// to the millisecond. Nothing is transcoded, so no engine is needed.
package servertest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/rawclient"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/server"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// noTranscode is the part of the settings that keeps a point from starting an engine.
const noTranscode = "point_defaults: {transcode: {when: never}}\n"

// addresses has every TCP port but SIP, whose library opens its own sockets.
var addresses = map[string]string{
	"http": "127.0.0.1:80", "https": "127.0.0.1:443", "rtsp": "127.0.0.1:554", "rtsps": "127.0.0.1:322",
	"msrp": "127.0.0.1:2855", "msrps": "127.0.0.1:2856", "admin": "127.0.0.1:8081",
}

// testServer is a running server, and the means to connect to it.
type testServer struct {
	*server.Server
	rawclient.Ports
	t    *testing.T
	log  *testkit.Log
	file string
}

// run calls test in a synctest bubble, with a server that has settings as its file.
func run(t *testing.T, settings string, test func(*testing.T, *testServer)) {
	t.Helper()
	cert, key, trust := testkit.Certificate(t)
	synctest.Test(t, func(t *testing.T) {
		var network testkit.Network
		s := &testServer{
			Ports: rawclient.Ports{Addresses: addresses, TLS: trust, Connect: network.DialFrom},
			t:     t, log: testkit.NewLog(t), file: filepath.Join(t.TempDir(), "wmbridge.yaml"),
		}
		s.edit(settings)
		flags := []config.Override{
			{Key: "listen.rtp", Value: "off"}, {Key: "tls.cert", Value: cert}, {Key: "tls.key", Value: key}, {Key: "state_dir", Value: t.TempDir()},
		}
		for name, address := range addresses {
			_, port, _ := strings.Cut(address, ":")
			flags = append(flags, config.Override{Key: "listen." + name, Value: port})
		}
		load := func(running *config.Config) (*config.Config, error) {
			return config.Load(config.Options{File: s.file, Flags: flags, Running: running})
		}
		c, err := load(nil)
		if err == nil {
			s.Server, err = server.Start(c, server.Options{Logger: s.log.Logger(), Load: load, File: s.file, Listen: network.Listen})
		}
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			s.Close()
			time.Sleep(time.Minute) // lets net/http finish closing its connections
		})
		test(t, s)
	})
}

// edit replaces the settings file.
func (s *testServer) edit(settings string) {
	s.t.Helper()
	if err := os.WriteFile(s.file, []byte(settings), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

// reload replaces the settings file, and has the server read it through the API.
func (s *testServer) reload(status int, settings string) rawclient.Response {
	s.t.Helper()
	s.edit(settings)
	return s.Dial(s.t, 1, "admin").Want(status, "POST", "/api/reload", "")
}

// point returns a point's state, which is empty if there is no such point.
func (s *testServer) point(name string) (p admin.Point) {
	s.t.Helper()
	synctest.Wait()
	c := s.Dial(s.t, 1, "admin")
	defer c.Close()
	c.Send("GET", "/api/points/"+name, "", "")
	res, err := http.ReadResponse(c.In, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	defer res.Body.Close()
	if res.StatusCode == http.StatusOK {
		if err := json.NewDecoder(res.Body).Decode(&p); err != nil {
			s.t.Fatal(err)
		}
	}
	return p
}

// push puts a point on the air with the header of the demo's clip, and sends no data.
func (s *testServer) push(point, headers string) *rawclient.Conn {
	s.t.Helper()
	clip, err := asf.NewReader(bytes.NewReader(demo.Clip))
	if err != nil {
		s.t.Fatal(err)
	}
	header, err := clip.Header().AsBroadcast().MarshalBinary()
	if err != nil {
		s.t.Fatal(err)
	}
	c := s.Dial(s.t, 1, "http")
	headers += sessionCookie(c.Want(204, "POST", point, rawclient.AsPushSetup+headers))
	packet := append(framing.AppendHeader(nil, framing.Header, len(header)), header...)
	c.Send("POST", point, rawclient.AsPushStart+headers+"Content-Length: 2147483647\r\n", string(packet))
	synctest.Wait()
	return c
}

// sessionCookie returns the header field that names the session which a PushSetup has begun.
func sessionCookie(setup rawclient.Response) string {
	cookie, _, _ := strings.Cut(setup.Header.Get("Set-Cookie"), ";")
	return "Cookie: " + cookie + "\r\n"
}

// watchClose discards what comes from a connection. The function that it returns reports
// whether the server has closed that.
func watchClose(r io.Reader) (closed func() bool) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, _ = io.Copy(io.Discard, r) // an error is a close too
	}()
	return func() bool {
		synctest.Wait()
		select {
		case <-done:
			return true
		default:
			return false
		}
	}
}

// happensAfter fails the test unless happened turns true within a millisecond of d from now.
func happensAfter(t *testing.T, d time.Duration, what string, happened func() bool) {
	t.Helper()
	time.Sleep(d - time.Millisecond)
	if happened() {
		t.Errorf("%s before %v", what, d)
	}
	time.Sleep(2 * time.Millisecond)
	if !happened() {
		t.Errorf("after %v, it is not yet true that %s", d, what)
	}
}

func requireText(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("%q is not in:\n%s", want, got)
	}
}
