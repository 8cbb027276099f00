package watch

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strconv"
	"sync"
)

//go:embed assets
var files embed.FS

var contentTypes = map[string]string{
	".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml", ".txt": "text/plain; charset=utf-8",
}

type asset struct {
	data    []byte
	gzipped func() []byte
}

// assetVersion is shared by all files, since a module contains the URLs of those that it imports.
var assetVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	for _, source := range assetSources() {
		sum.Write(source.text)
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:6])
})

type assetSource struct {
	name string
	text []byte
}

func assetSources() (sources []assetSource) {
	entries, _ := files.ReadDir("assets") // embedded files can always be read
	for _, entry := range entries {
		text, _ := files.ReadFile("assets/" + entry.Name())
		sources = append(sources, assetSource{entry.Name(), text})
	}
	return sources
}

// assetQuery returns a file's URL relative to the root. It is a query, since any path
// could be the name of a point.
func assetQuery(name string) string { return "?asset=" + name + "&v=" + assetVersion() }

var importPattern = regexp.MustCompile(`(?m)^(import .* from "\./)([\w.]+)";`)

var assets = sync.OnceValue(func() map[string]asset {
	table := make(map[string]asset)
	for _, source := range assetSources() {
		data := importPattern.ReplaceAll(source.text, []byte("${1}"+assetQuery("${2}")+`";`))
		table[source.name] = asset{data, sync.OnceValue(func() []byte { return compress(data) })}
	}
	return table
})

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
	h.Set("Cache-Control", "no-cache")
	if query.Get("v") == assetVersion() {
		h.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	body := a.data
	if acceptsGzip(r) {
		h.Set("Content-Encoding", "gzip")
		body = a.gzipped()
	}
	h.Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // the viewer may have gone
	return true
}
