package watch

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/auth"
	"github.com/wmbridge/wmbridge/internal/hls"
	"github.com/wmbridge/wmbridge/internal/inbound"
	"github.com/wmbridge/wmbridge/internal/transcode"
)

const (
	// Briefly is the lifetime of errors and states. It is enough for a cache to ask
	// once on behalf of all who wait for an encoder.
	Briefly = time.Second
	// sendTimeout is how long a viewer has to take a file, however long it was held.
	sendTimeout = time.Minute
)

// Reply is the answer to a viewer's request. It decides who else may keep it or
// read it: nobody, until Admit finds that it is open to all.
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

// Admit reports whether the viewer may play a point, and has answered if not.
// Fenced says that only some addresses may. Other sites then can't read the
// answer, which they could otherwise do through a browser inside the fence.
func (x *Reply) Admit(gate bridge.Gate, point string, fenced bool, log *slog.Logger) bool {
	r := bridge.Request{
		Peer: x.Peer, Action: bridge.Play, Point: point,
		Method: x.Request.Method, URI: x.Request.RequestURI, Authorization: x.Request.Header.Get("Authorization"),
	}
	grant, err := auth.Admit(gate, r)
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		x.w.Header()["WWW-Authenticate"] = login.Challenges
		x.Refuse(http.StatusUnauthorized, err)
		return false
	} else if err != nil {
		log.Info("player refused", "point", point, "player", x.Peer, "error", err)
		x.Refuse(http.StatusForbidden, err)
		return false
	}
	x.Peer.User = grant.Name()
	sent := r.Authorization != ""
	r.Authorization = ""
	x.public = !sent || gate.Admit(r) == nil
	if x.embeddable = x.public && !fenced; x.embeddable {
		x.w.Header().Set("Access-Control-Allow-Origin", "*")
		x.w.Header().Set("Access-Control-Expose-Headers", "Age, Date") // players tell a playlist's age by them
	}
	return true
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

func (x *Reply) keepFor(lifetime time.Duration, immutable bool) {
	value := "private, no-store"
	if x.public && lifetime > 0 {
		if value = fmt.Sprintf("public, max-age=%d", lifetime/time.Second); immutable {
			value += ", immutable"
		}
	}
	x.w.Header().Set("Cache-Control", value)
}

// Send answers with a file, or the range of it that was asked for.
func (x *Reply) Send(a hls.Answer) {
	_ = http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(sendTimeout)) // else the server's holds
	x.keepFor(a.Lifetime, a.Immutable)
	x.w.Header().Set("Content-Type", a.Type)
	if !a.Immutable { // a range of one version would not fit that of the next
		x.Request.Header.Del("Range")
	}
	http.ServeContent(x.w, x.Request, "", time.Time{}, bytes.NewReader(a.Body))
}

// Page answers with a page. That holds the Host header, so no cache may keep it.
func (x *Reply) Page(status int, p Page) {
	x.keepFor(0, false)
	p.serve(x.w, x.Request, status, x.embeddable)
}

// Refuse answers with an error.
func (x *Reply) Refuse(status int, err error) {
	x.keepFor(Briefly, false)
	x.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	x.w.WriteHeader(status)
	fmt.Fprintln(x.w, err)
}

// Fail answers with an error of HLS.
func (x *Reply) Fail(err error) {
	switch {
	case x.Request.Context().Err() != nil:
		x.public = false // it is this request's own failure
		x.Refuse(http.StatusServiceUnavailable, err)
	case errors.Is(err, hls.ErrBadRequest):
		x.Refuse(http.StatusBadRequest, err)
	case errors.Is(err, transcode.ErrOff), errors.Is(err, hls.ErrUnfit), errors.Is(err, hls.ErrNoFile),
		errors.Is(err, bridge.ErrNoPoint), errors.Is(err, bridge.ErrOffAir):
		x.Refuse(http.StatusNotFound, err)
	default:
		x.w.Header().Set("Retry-After", "1")
		x.Refuse(http.StatusServiceUnavailable, err)
	}
}
