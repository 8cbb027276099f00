package server

import (
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/watch"
)

const notFoundHeading = "Not found"

// pageOf returns the page of a point, a folder or a file, and its HTTP status.
func (w web) pageOf(r *http.Request, name string) (int, watch.Page) {
	links := watch.NewLinks(r, name, watch.Ports{HTTP: portOf(w.sockets.http), RTSP: portOf(w.sockets.rtsp)})
	if file, folder, err := w.points.fileAndFolder(name, bridge.Peer{Protocol: hls.Protocol}); err == nil {
		file.Close()
		page := watch.Notice(name, "This is a file that can't be played in a browser. Open it in a player, such as VLC.")
		page.Links = withoutHLS(links, folder)
		return http.StatusOK, page
	} else if folder != nil {
		return http.StatusNotFound, watch.Notice(notFoundHeading, "The folder has no such file. Check the link that you were given.")
	}
	p, err := w.points.find(name)
	switch {
	case err != nil && !w.settings().AutoPoints:
		return http.StatusNotFound, watch.Page{Name: notFoundHeading, Status: notFound}
	case err != nil:
		return http.StatusOK, watch.Page{Name: name, Status: offAir, Player: true, Links: links}
	case p.folder != nil:
		return http.StatusOK, watch.Notice(p.Name(), "This is a folder. Add the name of a file in it to the address.")
	}
	page := watch.Page{Name: p.Name(), Status: p.statusWithoutHLS(), Player: true, Links: links}
	if page.State == watch.Unavailable {
		page.Player, page.Links = false, withoutHLS(links, p)
	}
	return http.StatusOK, page
}

// withoutHLS returns the links that are left for a file, or without a transcode.
func withoutHLS(l watch.Links, p *point) watch.Links {
	l.HLS = ""
	if l.RTSP != "" && p.now().settings.Transcode.When == config.WhenNever {
		l.RTSP += "?format=asf"
	}
	return l
}
