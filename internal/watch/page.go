package watch

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"strings"
)

// State is what a viewer can expect of a point.
type State string

// The states.
const (
	Live        State = "live"
	Starting    State = "starting"    // it is on the air, and has no segment yet
	Waiting     State = "waiting"     // for the encoder
	Unavailable State = "unavailable" // to browsers, for the reason in the message
)

// Status is what the page asks for while it is open.
type Status struct {
	State State `json:"state"`
	// Stream is empty while there is nothing to play. The page starts its player anew
	// when it changes.
	Stream  string `json:"stream"`
	Title   string `json:"title"`
	Message string `json:"message"`
}

// Page is a watch page. All its strings are plain text.
type Page struct {
	Name string
	Status
	// Player means that the page follows the status, and plays when it can.
	Player bool
	Links  Links
}

// policy lets the page load only its own files. MediaSource plays from a blob. Data
// URLs are for hls.js's empty subtitle track, and for Safari's controls.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; media-src 'self' blob: data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'"

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// view is a page at one URL.
type view struct {
	Page
	root string
}

// Asset returns the URL of one of the page's files.
func (v view) Asset(name string) string { return v.root + assets()[name].query }

// serve answers with the page. Embeddable lets other sites show it in a frame.
func (p Page) serve(w http.ResponseWriter, r *http.Request, status int, embeddable bool) {
	// URLs are relative, for a proxy that puts the server below a path.
	root := "./" + strings.Repeat("../", max(strings.Count(r.URL.EscapedPath(), "/")-1, 0))
	var b bytes.Buffer
	if err := pageTemplate.Execute(&b, view{p, root}); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	csp := policy
	if !embeddable {
		csp += "; frame-ancestors 'self'"
	}
	w.Header().Set("Content-Security-Policy", csp)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write(b.Bytes()) // the viewer may have gone
}
