package tunnel

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestOtherRequestsAreLeftAlone(t *testing.T) {
	for _, line := range []string{"GET /live", "GET /2.0/a/b", "GET /a,b/index.m3u8", "GET /live?a,ConnType=LongLived", "POST /live", "HEAD " + getURI} {
		method, uri, _ := strings.Cut(line, " ")
		r, w := httptest.NewRequest(method, uri, nil), httptest.NewRecorder()
		if NewListener(nil, ListenerOptions{}).ServeHTTP(w, r); IsRequest(r) || w.Code != http.StatusBadRequest {
			t.Errorf("%s is taken for a tunnel's, and gets %d", line, w.Code)
		}
	}
}

func TestHalvesInsideAndOutsideTLSDoNotPair(t *testing.T) {
	get, post := httptest.NewRequest(http.MethodGet, getURI, nil), httptest.NewRequest(http.MethodPost, postURI, nil)
	for _, get.TLS = range []*tls.ConnectionState{nil, {}} {
		a, _ := parseRequest(get)
		if b, _ := parseRequest(post); (a.key == b.key) != (get.TLS == nil) {
			t.Errorf("the keys are %v and %v", a.key, b.key)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("GET " + getURI + ",ID=a HTTP/1.0\r\n\r\n")
	f.Add("POST http://server.example" + postURI + " HTTP/1.0\r\n\r\n" + ping)
	f.Add("GET /live HTTP/1.0\r\nx-sessioncookie: PPwTZeVfAAAul3YACIAAAA\r\n\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		in := bufio.NewReader(strings.NewReader(text))
		r, err := http.ReadRequest(in)
		if err != nil || !IsRequest(r) {
			return
		}
		req, err := parseRequest(r)
		if plainName(req.server); len(req.id) > 128 || err == nil && (req.id == "" || req.length < 0 || req.length > maxLength) {
			t.Fatalf("got %+v", req)
		}
		if err == nil && req.dialect == longLived && !strings.HasPrefix(r.URL.Path, "/2.0/"+req.server+"/"+req.id+",") {
			t.Fatalf("got %+v from %q", req, r.URL.Path)
		}
		if echo, err := readEcho(in); err == nil && (len(echo) > maxEchoLength || !strings.HasPrefix(echo, echoPrefix) || strings.Index(echo, "\n") != len(echo)-1) {
			t.Fatalf("the echo string is %q", echo)
		}
	})
}

// FuzzBase64 holds the decoder to encoding/base64, however messages and reads are cut.
func FuzzBase64(f *testing.F) {
	f.Add([]byte("OPTIONS * RTSP/1.0\r\n\r\n"), uint8(4), uint8(2))
	f.Add([]byte("YQ==\r\nYg=\x00"), uint8(0), uint8(255))
	f.Fuzz(func(t *testing.T, data []byte, messageSize, readSize uint8) {
		var wire, got []byte
		for message := range slices.Chunk(data, int(messageSize)+1) {
			wire = base64.StdEncoding.AppendEncode(wire, message)
		}
		var d decoder
		for piece := range slices.Chunk(wire, int(readSize)+1) {
			b, err := d.decode(piece)
			must(t, err)
			got = append(got, b...)
		}
		if !bytes.Equal(got, data) {
			t.Fatalf("got %q, want %q", got, data)
		}
		want, invalid := base64.StdEncoding.DecodeString(string(data))
		if got, err := d.decode(slices.Clone(data)); invalid == nil && (err != nil || !bytes.Equal(got, want)) {
			t.Fatalf("got %q and %v, want %q", got, err, want)
		}
	})
}
