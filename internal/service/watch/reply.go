package watch

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/service/hls"
)

const (
	// ShortLifetime is how long a cache may keep an error or a status. That is enough for
	// it to make one request for all the viewers who wait for an encoder.
	ShortLifetime = time.Second
	// sendTimeout is how long a viewer has to download a file, after any wait for it.
	sendTimeout = time.Minute
)

// Reply is the answer to a viewer's request. No cache may store it and no other
// site may read it, unless Admit finds that the point is open to all.
type Reply struct {
	Request *http.Request
	Peer    bridge.Peer

	w                  http.ResponseWriter
	public, embeddable bool
}

// NewReply begins the answer to r.
func NewReply(w http.ResponseWriter, r *http.Request) *Reply {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	return &Reply{Request: r, Peer: inbound.Peer(hls.Protocol, r.RemoteAddr, r.UserAgent()), w: w}
}

// Preflight answers a browser that asks whether another site may send a request.
func (x *Reply) Preflight() {
	h := x.w.Header()
	h.Set("Access-Control-Allow-Origin", "*")
	h.Set("Access-Control-Allow-Methods", "GET, HEAD")
	h.Set("Access-Control-Allow-Headers", "Range")
	h.Set("Access-Control-Max-Age", "600")
	x.w.WriteHeader(http.StatusNoContent)
}

func (x *Reply) setCacheControl(lifetime time.Duration, immutable bool) {
	value := "private, no-store"
	if x.public && lifetime > 0 {
		value = fmt.Sprintf("public, max-age=%d", lifetime/time.Second)
		if immutable {
			value += ", immutable"
		}
	}
	x.w.Header().Set("Cache-Control", value)
}

// Send answers with a file, or the range of it that was asked for.
func (x *Reply) Send(a hls.Answer) {
	_ = http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(sendTimeout)) // If this fails, the server's deadline applies.
	x.setCacheControl(a.Lifetime, a.Immutable)
	x.w.Header().Set("Content-Type", a.Type)
	if !a.Immutable { // Ranges of a file that changes would not fit together.
		x.Request.Header.Del("Range")
	}
	http.ServeContent(x.w, x.Request, "", time.Time{}, bytes.NewReader(encode(x.w.Header(), x.Request, a.Body)))
}

// Page answers with a page. The page repeats the Host header, so no cache may keep it.
func (x *Reply) Page(status int, p Page) {
	x.setCacheControl(0, false)
	view{p, x.Request, x.embeddable}.serve(x.w, status)
}

// WantsPage reports whether r is a browser's, for something to show to a person.
func WantsPage(r *http.Request) bool { return strings.Contains(r.Header.Get("Accept"), "text/html") }

// Explain refuses a person with a page, and a program with the error.
func (x *Reply) Explain(status int, err error, p Page) {
	if WantsPage(x.Request) {
		x.Page(status, p)
		return
	}
	x.setCacheControl(0, false) // A cache could otherwise serve the plain error to a browser.
	x.writeError(status, err)
}

// Redirect sends the viewer to another path of this server, with the same query.
func (x *Reply) Redirect(path string) {
	x.setCacheControl(0, false)
	target := url.URL{Path: relativeRoot(x.Request) + path, RawQuery: x.Request.URL.RawQuery}
	x.w.Header().Set("Location", target.String()) // http.Redirect would make it start at the root
	x.w.WriteHeader(http.StatusFound)
}

// Refuse answers with an error.
func (x *Reply) Refuse(status int, err error) {
	x.setCacheControl(ShortLifetime, false)
	x.writeError(status, err)
}

func (x *Reply) writeError(status int, err error) {
	x.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	x.w.WriteHeader(status)
	fmt.Fprintln(x.w, err)
}

// Fail answers with the status that fits an error from package hls.
func (x *Reply) Fail(err error) {
	switch {
	case x.Request.Context().Err() != nil:
		x.public = false // Only this request has failed, so no cache may keep the error.
		x.Refuse(http.StatusServiceUnavailable, err)
	case errors.Is(err, hls.ErrBadRequest):
		x.Refuse(http.StatusBadRequest, err)
	case errors.Is(err, transcode.ErrOff), errors.Is(err, hls.ErrUnfit), errors.Is(err, hls.ErrNoFile),
		errors.Is(err, module.ErrNoVariant), errors.Is(err, bridge.ErrNoPoint), errors.Is(err, bridge.ErrOffAir):
		x.Refuse(http.StatusNotFound, err)
	default:
		x.w.Header().Set("Retry-After", "1")
		x.Refuse(http.StatusServiceUnavailable, err)
	}
}
