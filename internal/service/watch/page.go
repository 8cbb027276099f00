package watch

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html"
	"html/template"
	"net/http"
	"strings"
)

// Page is a watch page. All its strings are plain text.
type Page struct {
	Name string
	Status
	// Player means that the page follows the status, and plays when it can.
	Player bool
	Links  Links
	// Retry labels the link with which a viewer who was refused can log in.
	Retry string
}

// Notice returns a page that has only a heading and a message.
func Notice(heading, message string) Page {
	return Page{Name: heading, Status: Status{State: Unavailable, Message: message}}
}

// policy lets the page load only its own files. MediaSource plays from a blob. Data
// URLs are for text tracks that scripts make, and for Safari's controls.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; media-src 'self' blob: data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'"

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// view is a page with the request that it answers.
type view struct {
	Page
	request *http.Request
	// embeddable lets other sites show it in a frame.
	embeddable bool
}

// relativeRoot returns the relative path from r's URL to the server's root. The page's own URLs
// are relative, for a proxy that puts the server below a path.
func relativeRoot(r *http.Request) string {
	return "./" + strings.Repeat("../", max(strings.Count(r.URL.EscapedPath(), "/")-1, 0))
}

// Heading returns the broadcast's title, or else its name.
func (v view) Heading() string { return cmp.Or(v.Title, v.Name) }

// Embedded reports whether the player is wanted alone.
func (v view) Embedded() bool { return v.request.URL.Query().Has("embed") }

// Asset returns the URL of one of the page's files.
func (v view) Asset(name string) string { return relativeRoot(v.request) + assetQuery(name) }

// Self returns the page's URL, without its query.
func (v view) Self() string {
	return relativeRoot(v.request) + strings.Trim(v.request.URL.EscapedPath(), "/")
}

// LoginURL returns the URL at which the browser asks for another login.
func (v view) LoginURL() string {
	if v.Embedded() {
		return v.Self() + "?embed&" + loginParameter
	}
	return v.Self() + "?" + loginParameter
}

// Snippet returns the HTML that puts the player in another site, if that would work.
func (v view) Snippet() string {
	if !v.Player || !v.embeddable {
		return ""
	}
	return fmt.Sprintf(`<iframe src="%s?embed" title="%s" width="640" height="360" allow="autoplay; fullscreen" style="border: 0; max-width: 100%%"></iframe>`,
		html.EscapeString(v.Links.Page), html.EscapeString(v.Heading()))
}

func (v view) serve(w http.ResponseWriter, status int) {
	var b bytes.Buffer
	if err := pageTemplate.Execute(&b, v); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	csp := policy
	if !v.embeddable {
		csp += "; frame-ancestors 'self'"
	}
	w.Header().Set("Content-Security-Policy", csp)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	body := encode(w.Header(), v.request, b.Bytes())
	w.WriteHeader(status)
	_, _ = w.Write(body) // the viewer may have gone
}
