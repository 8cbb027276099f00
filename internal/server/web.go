package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/watch"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// web serves HLS, watch pages and ASX files, and leaves the rest to Windows Media.
type web struct {
	*Server
	admitter     bridge.Gate
	windowsMedia http.Handler
}

// startWeb returns the handler for all players.
func (s *Server) startWeb(gate bridge.Gate, windowsMedia http.Handler) http.Handler {
	s.hls = hls.NewServer(s.points.forHLS, s.log)
	s.onClose(s.hls.Close)
	return web{s, gate, windowsMedia}
}

func (t *points) forHLS(name string) (hls.Point, error) {
	p, err := t.find(name)
	switch {
	case err != nil && t.folderOf(name) != nil:
		return hls.Point{}, fmt.Errorf("%w: it is a file, so play it by RTSP or mmsh", hls.ErrUnfit)
	case err != nil:
		return hls.Point{}, err
	case p.folder != nil:
		return hls.Point{}, errIsFolder
	}
	open := func(ctx context.Context) (*bridge.Stream, error) { return t.transcoded(ctx, name) }
	return hls.Point{Name: p.Name(), Settings: p.now().settings, Cues: &p.cues, Open: open}, nil
}

func (w web) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	name, err := bridge.CleanName(r.URL.Path)
	point, file := w.route(r, name)
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if wmsp.IsRequest(r) && file == "" || !reads && r.Method != http.MethodOptions {
		w.windowsMedia.ServeHTTP(rw, r)
		return
	}
	x := watch.NewReply(rw, r)
	switch {
	case !reads:
		x.Preflight()
	case r.URL.Path == "/" && watch.ServeAsset(rw, r):
	case point == "" && strings.Trim(r.URL.Path, "/") == "":
		x.Page(http.StatusNotFound, watch.Notice("Nothing to watch here", "The address needs the name of a broadcast at its end, as in /live."))
	case w.redirectTrimmed(x, isBlank, func(string) bool { return true }):
	case point == "":
		x.Explain(http.StatusNotFound, err, watch.Page{Name: notFoundHeading, Status: notFound})
	case !x.Admit(w.admitter, point, w.gate.RestrictsAddresses(bridge.Play), w.log):
	case file == "" && w.redirectTrimmed(x, endsSentence, w.isPoint):
	case file == watch.ASXSuffix:
		w.serveASX(x, point)
	case file != "":
		w.serveHLS(x, point, file)
	case r.URL.Query().Has("status"):
		text, _ := json.Marshal(w.status(r.Context(), point, x.Peer)) // it has only strings and booleans
		x.Send(hls.Answer{Body: text, Type: "application/json", Lifetime: watch.Briefly})
	case watch.ClientOf(r) != watch.Browser:
		w.servePlayer(x, point)
	default:
		x.Page(w.pageOf(r, point))
	}
}

// route returns the point that a path is of, and which of its files it names, if
// any. A point can have the name of another's file. Then players of Windows Media
// and browsers get the point, and others the file.
func (w web) route(r *http.Request, name string) (point, file string) {
	if name == "" { // the limit is on the point's name, and a file's is longer
		name = strings.Trim(r.URL.Path, "/")
	}
	parent, file := path.Split(name)
	if stem := len(name) - len(watch.ASXSuffix); stem > 0 && strings.EqualFold(name[stem:], watch.ASXSuffix) {
		parent, file = name[:stem], watch.ASXSuffix
	} else if !hls.IsFile(file) {
		parent = ""
	}
	parent, _ = bridge.CleanName(parent) // one that is not valid is empty
	name, _ = bridge.CleanName(name)
	direct := wmsp.IsRequest(r) || watch.WantsPage(r)
	if parent == "" || r.URL.Query().Has("status") || w.isPoint(name) && (direct || !w.isPoint(parent)) {
		return name, ""
	}
	return parent, file
}

func (w web) isPoint(name string) bool {
	_, err := w.points.find(name)
	return err == nil
}

// redirectTrimmed mends a link that was copied with stray characters at its end. It
// redirects to the name without them, if wanted accepts that and no point has the name
// as it is, and reports whether it has.
func (w web) redirectTrimmed(x *watch.Reply, stray func(rune) bool, wanted func(name string) bool) bool {
	asked := strings.Trim(x.Request.URL.Path, "/")
	trimmed := strings.TrimRightFunc(asked, stray)
	if trimmed == asked || w.isPoint(asked) {
		return false
	}
	name, err := bridge.CleanName(trimmed)
	if err != nil || !wanted(name) {
		return false
	}
	x.Redirect(name)
	return true
}

// isBlank reports whether r is white space, or invisible as a zero-width space is.
func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// endsSentence reports whether r is punctuation that can follow a link in a text.
func endsSentence(r rune) bool { return strings.ContainsRune(`.,;:!)]>"'`, r) }

func (w web) serveHLS(x *watch.Reply, point, file string) {
	answer, err := w.hls.Answer(x.Request.Context(), hls.Request{Point: point, File: file, Query: x.Request.URL.Query(), Peer: x.Peer})
	if err != nil {
		x.Fail(err)
		return
	}
	defer connlimit.HoldRequest(x.Request)()
	x.Send(answer)
}

func (w web) serveASX(x *watch.Reply, point string) {
	status, page := w.pageOf(x.Request, point)
	if page.Links.ASX == "" {
		x.Refuse(max(status, http.StatusNotFound), errors.New(page.Message))
		return
	}
	// It holds the Host header, so no cache may keep it.
	x.Send(hls.Answer{Body: page.Links.Metafile(cmp.Or(page.Title, page.Name)), Type: "video/x-ms-asf"})
}

// servePlayer answers a media player that was given the address of the page.
func (w web) servePlayer(x *watch.Reply, point string) {
	status, page := w.pageOf(x.Request, point)
	if page.Links.MMSH == "" {
		x.Refuse(max(status, http.StatusNotFound), errors.New(page.Message))
		return
	}
	x.Lead(watch.ClientOf(x.Request), page.Links)
}
