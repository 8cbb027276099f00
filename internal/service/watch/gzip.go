package watch

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"strconv"
	"strings"
	"sync"
)

const (
	playlistType = "application/vnd.apple.mpegurl"
	// minGzipSize is the size below which compression saves next to nothing.
	minGzipSize = 512
	// maxGzipCacheBytes bounds the text whose compressed form is kept.
	maxGzipCacheBytes = 8 << 20
	// gzipEntryOverhead counts an entry's own memory against that bound.
	gzipEntryOverhead = 256
)

var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func compress(text []byte) []byte {
	var b bytes.Buffer
	w := gzipWriters.Get().(*gzip.Writer) //nolint:forcetypeassert // the pool holds nothing else
	defer gzipWriters.Put(w)
	w.Reset(&b)
	_, _ = w.Write(text) // Writing to a buffer can't fail.
	_ = w.Close()
	return b.Bytes()
}

// gzipCache compresses a text once for all the viewers who ask for it. Its key is the
// text itself, so an entry is never stale and never another viewer's.
type gzipCache struct {
	mu      sync.Mutex
	entries map[string]func() []byte
	bytes   int
}

var compressed gzipCache

func (c *gzipCache) get(text []byte) []byte {
	c.mu.Lock()
	entry := c.entries[string(text)]
	if entry == nil {
		// A playlist is out of date within a second, so little is lost by evicting all.
		size := len(text) + gzipEntryOverhead
		if c.entries == nil || c.bytes+size > maxGzipCacheBytes {
			c.entries, c.bytes = make(map[string]func() []byte), 0
		}
		entry = sync.OnceValue(func() []byte { return compress(text) })
		c.entries[string(text)] = entry
		c.bytes += size
	}
	c.mu.Unlock()
	return entry()
}

// encode returns the body to send for an answer whose Content-Type is set, and sets
// the headers that describe it. Nobody may change body afterwards.
func encode(h http.Header, r *http.Request, body []byte) []byte {
	contentType := h.Get("Content-Type")
	// Apple's authoring rules want every playlist compressed, however short.
	playlist := contentType == playlistType
	if !playlist && !strings.HasPrefix(contentType, "text/") {
		return body
	}
	h.Add("Vary", "Accept-Encoding")
	if !acceptsGzip(r) || r.Header.Get("Range") != "" || !playlist && len(body) < minGzipSize {
		return body
	}
	body = compressed.get(body)
	h.Set("Content-Encoding", "gzip")
	h.Set("Content-Length", strconv.Itoa(len(body)))
	return body
}

// acceptsGzip reads Accept-Encoding (RFC 9110 12.5.3). A client that sends none gets
// plain text, since many players can read nothing else.
func acceptsGzip(r *http.Request) bool {
	byWildcard := false
	for _, line := range r.Header.Values("Accept-Encoding") {
		for coding := range strings.SplitSeq(strings.ToLower(line), ",") {
			name, parameter, _ := strings.Cut(coding, ";")
			weight, err := strconv.ParseFloat(strings.TrimPrefix(strings.TrimSpace(parameter), "q="), 64)
			accepted := err != nil || weight > 0
			switch strings.TrimSpace(name) {
			case "gzip", "x-gzip":
				return accepted
			case "*":
				byWildcard = accepted
			}
		}
	}
	return byWildcard
}
