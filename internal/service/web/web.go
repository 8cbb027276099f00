package web

import (
	"cmp"
	"encoding/json"
	"errors"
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

// route takes every GET, HEAD and OPTIONS request but those of MS-WMSP.
func (s *site) route(w http.ResponseWriter, r *http.Request) bool {
	name, nameErr := bridge.CleanName(r.URL.Path)
	point, file := s.resolve(r, name)
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if wmsp.IsRequest(r) && file == "" || !reads && r.Method != http.MethodOptions {
		return false
	}
	x := watch.NewReply(w, r)
	switch {
	case !reads:
		x.Preflight()
	case r.URL.Path == "/" && watch.ServeAsset(w, r):
	case point == "" && strings.Trim(r.URL.Path, "/") == "":
		x.Page(http.StatusNotFound, watch.Notice("Nothing to watch here", "The address needs the name of a broadcast at its end, as in /live."))
	case s.redirectTrimmed(x, isBlank, func(string) bool { return true }):
	case point == "":
		x.Explain(http.StatusNotFound, nameErr, watch.Page{Name: notFoundHeading, Status: notFound})
	case !x.Admit(s.Gate, point, s.Rules.RestrictsAddresses(bridge.Play), s.Log):
	case file == "" && s.redirectTrimmed(x, endsSentence, s.isPoint):
	case file == watch.ASXSuffix:
		s.serveASX(x, point)
	case file != "":
		s.serveHLS(x, point, file)
	case r.URL.Query().Has("status"):
		text, _ := json.Marshal(s.status(r.Context(), point, x.Peer)) // It has only strings, integers and booleans, so this can't fail.
		x.Send(hls.Answer{Body: text, Type: "application/json", Lifetime: watch.ShortLifetime})
	case watch.ClientOf(r) != watch.Browser:
		s.servePlayer(x, point)
	default:
		x.Page(s.pageOf(r, point))
	}
	return true
}

// resolve splits a path into a point and, if it names one, an HLS or ASX file of that
// point. If a point has the same name as another point's file, browsers and Windows
// Media players get the point, and other clients get the file.
func (s *site) resolve(r *http.Request, name string) (point, file string) {
	if name == "" { // The path of a point's file may be over the length limit for names.
		name = strings.Trim(r.URL.Path, "/")
	}
	parent, file := path.Split(name)
	if stem := len(name) - len(watch.ASXSuffix); stem > 0 && strings.EqualFold(name[stem:], watch.ASXSuffix) {
		parent, file = name[:stem], watch.ASXSuffix
	} else if !hls.IsFile(file) {
		parent = ""
	}
	parent, _ = bridge.CleanName(parent) // An invalid name becomes empty.
	name, _ = bridge.CleanName(name)
	direct := wmsp.IsRequest(r) || watch.WantsPage(r)
	if parent == "" || r.URL.Query().Has("status") || s.isPoint(name) && (direct || !s.isPoint(parent)) {
		return name, ""
	}
	return parent, file
}

func (s *site) isPoint(name string) bool {
	_, err := s.Points.Find(name)
	return err == nil
}

// redirectTrimmed mends a link that was copied with stray characters at its end. It
// redirects to the trimmed name if wanted accepts that name and no point has the
// untrimmed one. It reports whether it has redirected.
func (s *site) redirectTrimmed(x *watch.Reply, stray func(rune) bool, wanted func(name string) bool) bool {
	asked := strings.Trim(x.Request.URL.Path, "/")
	trimmed := strings.TrimRightFunc(asked, stray)
	if trimmed == asked || s.isPoint(asked) {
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

func (s *site) serveHLS(x *watch.Reply, point, file string) {
	answer, err := s.hls.Answer(x.Request.Context(), hls.Request{Point: point, File: file, Query: x.Request.URL.Query(), Peer: x.Peer})
	if err != nil {
		x.Fail(err)
		return
	}
	defer connlimit.HoldRequest(x.Request)()
	x.Send(answer)
}

func (s *site) serveASX(x *watch.Reply, point string) {
	status, page := s.pageOf(x.Request, point)
	if page.Links.ASX == "" {
		x.Refuse(max(status, http.StatusNotFound), errors.New(page.Message))
		return
	}
	// The file repeats the Host header, so it gets no lifetime in caches.
	x.Send(hls.Answer{Body: page.Links.Metafile(cmp.Or(page.Title, page.Name)), Type: "video/x-ms-asf"})
}

// servePlayer answers a media player that was given the address of the page.
func (s *site) servePlayer(x *watch.Reply, point string) {
	status, page := s.pageOf(x.Request, point)
	if page.Links.MMSH == "" {
		x.Refuse(max(status, http.StatusNotFound), errors.New(page.Message))
		return
	}
	x.SendToStream(watch.ClientOf(x.Request), page.Links)
}
