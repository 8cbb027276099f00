package watch

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/service/hls"
)

func TestTextIsCompressedForClientsThatAcceptIt(t *testing.T) {
	const vtt = "text/vtt; charset=utf-8"
	short, long := []byte("#EXTM3U\n"), bytes.Repeat([]byte("some text\n"), 100)
	for _, c := range []struct {
		contentType       string
		body              []byte
		accept, byteRange string
		gzipped, varies   bool
	}{
		{playlistType, short, "gzip", "", true, true},
		{playlistType, long, "br, GZIP ; q=0.5", "bytes=0-", true, true},
		{playlistType, long, "*", "", true, true},
		{playlistType, long, "", "", false, true},
		{playlistType, long, "identity", "", false, true},
		{playlistType, long, "*, gzip;q=0", "", false, true},
		{playlistType, long, "*;q=0", "", false, true},
		{vtt, long, "gzip", "", true, true},
		{vtt, long, "gzip", "bytes=0-", false, true},
		{vtt, short, "gzip", "", false, true},
		{"video/mp2t", long, "gzip", "", false, false},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/live/file", nil)
		r.Header = http.Header{"Accept-Encoding": {c.accept}, "Range": {c.byteRange}}
		NewReply(w, r).Send(hls.Answer{Body: c.body, Type: c.contentType, Immutable: c.contentType != playlistType})
		h, body := w.Header(), w.Body.Bytes()
		if (h.Get("Content-Encoding") == "gzip") != c.gzipped || (h.Get("Vary") == "Accept-Encoding") != c.varies || h.Get("Content-Length") != strconv.Itoa(len(body)) {
			t.Errorf("%s of %d bytes, for %q and range %q, has %v", c.contentType, len(c.body), c.accept, c.byteRange, h)
			continue
		}
		if c.gzipped {
			body = gunzip(t, body)
		}
		if !bytes.Equal(body, c.body) {
			t.Errorf("%s for %q came as %q", c.contentType, c.accept, body)
		}
	}
}

func gunzip(t *testing.T, data []byte) []byte {
	t.Helper()
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestATextIsCompressedOnceAndTheCacheStaysBounded(t *testing.T) {
	var cache gzipCache
	if a, b := cache.get([]byte("a playlist")), cache.get([]byte("a playlist")); &a[0] != &b[0] {
		t.Error("the same text was compressed twice")
	}
	const size = maxGzipCacheBytes / 4
	for i := range 6 {
		text := bytes.Repeat([]byte{byte(i)}, size)
		if !bytes.Equal(gunzip(t, cache.get(text)), text) || len(cache.entries) > 4 {
			t.Fatalf("text %d came back as another, or the cache has grown to %d entries", i, len(cache.entries))
		}
	}
}

func FuzzAcceptEncoding(f *testing.F) {
	f.Add("gzip;q=0.5, *;q=0")
	f.Fuzz(func(t *testing.T, value string) {
		named := strings.Contains(strings.ToLower(value), "gzip") || strings.Contains(value, "*")
		if acceptsGzip(&http.Request{Header: http.Header{"Accept-Encoding": {value}}}) && !named {
			t.Errorf("%q is taken to accept gzip", value)
		}
	})
}

// BenchmarkPlaylistGzip compares what each viewer costs with and without the cache.
func BenchmarkPlaylistGzip(b *testing.B) {
	var playlist []byte
	for i := range 40 {
		playlist = fmt.Appendf(playlist, "#EXT-X-PART:DURATION=0.40000,URI=\"hls-0123456789abcdef-p%d.ts\"\n", i)
	}
	for name, get := range map[string]func([]byte) []byte{"cached": new(gzipCache).get, "each time": compress} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				get(playlist)
			}
		})
	}
}
