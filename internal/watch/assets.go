package watch

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
)

//go:embed assets
var files embed.FS

var contentTypes = map[string]string{
	".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml", ".txt": "text/plain; charset=utf-8",
}

type asset struct {
	data    []byte
	packed  func() []byte
	version string
	// query is its URL from the root. Any path could be the name of a point.
	query string
}

var assets = sync.OnceValue(func() map[string]asset {
	table := make(map[string]asset)
	entries, _ := files.ReadDir("assets") // embedded files can always be read
	for _, entry := range entries {
		data, _ := files.ReadFile("assets/" + entry.Name())
		sum := sha256.Sum256(data)
		version := fmt.Sprintf("%x", sum[:6])
		table[entry.Name()] = asset{data, sync.OnceValue(func() []byte { return pack(data) }), version, "?asset=" + entry.Name() + "&v=" + version}
	}
	return table
})

func pack(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(data) // a buffer takes all
	_ = w.Close()
	return b.Bytes()
}

// ServeAsset answers a request to the root for one of the page's files, and
// reports whether r is one.
func ServeAsset(w http.ResponseWriter, r *http.Request) bool {
	query, h := r.URL.Query(), w.Header()
	a, ok := assets()[query.Get("asset")]
	if !ok {
		return false
	}
	h.Set("Content-Type", contentTypes[path.Ext(query.Get("asset"))])
	h.Set("Vary", "Accept-Encoding")
	if h.Set("Cache-Control", "no-cache"); query.Get("v") == a.version {
		h.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	body := a.data
	if takesGzip(r.Header.Get("Accept-Encoding")) {
		h.Set("Content-Encoding", "gzip")
		body = a.packed()
	}
	h.Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // the viewer may have gone
	return true
}

func takesGzip(accepted string) bool {
	for coding := range strings.SplitSeq(accepted, ",") {
		if name, weight, _ := strings.Cut(strings.ReplaceAll(coding, " ", ""), ";q="); name == "gzip" {
			q, err := strconv.ParseFloat(weight, 64)
			return err != nil || q > 0
		}
	}
	return false
}
