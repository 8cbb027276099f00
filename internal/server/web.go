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

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/hls"
	"github.com/wmbridge/wmbridge/internal/netlimit"
	"github.com/wmbridge/wmbridge/internal/watch"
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
		x.Page(http.StatusNotFound, notice("wmbridge", "Add the name of a point to the address, as in /live."))
	case point == "":
		x.Refuse(http.StatusNotFound, err)
	case !x.Admit(w.admitter, point, w.gate.Fences(bridge.Play), w.log):
	case file == watch.ASXSuffix:
		w.serveASX(x, point)
	case file != "":
		w.serveHLS(x, point, file)
	case r.URL.Query().Has("status"):
		text, _ := json.Marshal(w.status(r.Context(), point, x.Peer)) // it has only strings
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
	exists := func(name string) bool { _, err := w.points.find(name); return err == nil }
	direct := wmsp.IsRequest(r) || strings.Contains(r.Header.Get("Accept"), "text/html")
	if parent == "" || r.URL.Query().Has("status") || exists(name) && (direct || !exists(parent)) {
		return name, ""
	}
	return parent, file
}

func (w web) serveHLS(x *watch.Reply, point, file string) {
	answer, err := w.hls.Answer(x.Request.Context(), hls.Request{Point: point, File: file, Query: x.Request.URL.Query(), Peer: x.Peer})
	if err != nil {
		x.Fail(err)
		return
	}
	defer netlimit.HoldRequest(x.Request)()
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

func notice(name, message string) watch.Page {
	return watch.Page{Name: name, Status: watch.Status{State: watch.Unavailable, Message: message}}
}

// pageOf returns the page of a point, a folder or a file, and its HTTP status.
func (w web) pageOf(r *http.Request, name string) (int, watch.Page) {
	links := watch.NewLinks(r, name, watch.Ports{HTTP: portOf(w.sockets.http), RTSP: portOf(w.sockets.rtsp)})
	if file, folder, err := w.points.fileAndFolder(name, bridge.Peer{Protocol: hls.Protocol}); err == nil {
		file.Close()
		page := notice(name, "This is a file, and browsers can play only live points. Open one of these addresses in a player, such as VLC.")
		page.Links = withoutHLS(links, folder)
		return http.StatusOK, page
	} else if folder != nil {
		return http.StatusNotFound, notice(name, "The folder has no such file.")
	}
	p, err := w.points.find(name)
	switch {
	case err != nil && !w.settings().AutoPoints:
		return http.StatusNotFound, notice(name, noPointMessage)
	case err != nil:
		return http.StatusOK, watch.Page{Name: name, Status: waiting, Player: true, Links: links}
	case p.folder != nil:
		return http.StatusOK, notice(p.Name(), "This is a folder. Add the name of a file in it to the address.")
	}
	page := watch.Page{Name: p.Name(), Status: p.outlook(), Player: true, Links: links}
	if page.State == watch.Unavailable {
		page.Player, page.Links = false, withoutHLS(links, p)
	}
	return http.StatusOK, page
}

// withoutHLS returns the links that are left for a file, or without a transcode.
func withoutHLS(l watch.Links, p *point) watch.Links {
	if l.HLS = ""; l.RTSP != "" && p.now().settings.Transcode.When == config.WhenNever {
		l.RTSP += "?format=asf"
	}
	return l
}

const noPointMessage = "There is no such point on this server."

var waiting = watch.Status{State: watch.Waiting, Message: "Waiting for the encoder. This page starts playing by itself."}

// outlook is what can be said of a live point without asking for its HLS.
func (p *point) outlook() watch.Status {
	now := p.now()
	format, _ := now.undelayed.Format()
	status := waiting
	if format != nil {
		status = watch.Status{State: watch.Starting, Title: format.Title, Message: "Starting…"}
	}
	if now.settings.Transcode.When == config.WhenNever {
		status.State = watch.Unavailable
		status.Message = "This point is not transcoded (transcode.when is never), so browsers can't play it. Open one of these addresses in a player, such as VLC."
	}
	return status
}

// status is what an open page asks for. That makes it a viewer, for whom the
// source, the transcoder and the muxer start.
func (w web) status(ctx context.Context, name string, viewer bridge.Peer) watch.Status {
	stream, failure := w.hls.Status(ctx, name, viewer.Address.Addr())
	p, err := w.points.find(name)
	if err != nil {
		if w.settings().AutoPoints {
			return waiting
		}
		return watch.Status{State: watch.Unavailable, Message: noPointMessage}
	}
	status := p.outlook()
	switch {
	case status.State == watch.Unavailable:
	case errors.Is(failure, bridge.ErrOffAir) || stream.Stalled:
		status.State, status.Message = waiting.State, waiting.Message
	case failure != nil:
		status.State, status.Message = watch.Unavailable, fmt.Sprintf("The stream can't be played here: %v.", failure)
	case stream.Stream != "":
		if status.State, status.Message = watch.Live, ""; stream.Silent != "" {
			status.Message = fmt.Sprintf("This stream is silent here: %s.", stream.Silent)
		}
	}
	status.Stream = stream.Stream
	return status
}
