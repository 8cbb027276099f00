package web

import (
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/watch"
)

const notFoundHeading = "Not found"

// pageOf returns the page of a point, a folder or a file, and its HTTP status.
func (s *site) pageOf(r *http.Request, name string) (int, watch.Page) {
	links := watch.NewLinks(r, name, watch.Ports{HTTP: s.PortNumber(module.HTTP), RTSP: s.PortNumber("rtsp")})
	if folder, isFile := s.Points.FolderOf(name); isFile {
		return s.pageOfFile(name, withoutHLS(links, folder))
	}
	p, err := s.Points.Find(name)
	switch {
	case err != nil && !s.Settings().AutoPoints:
		return http.StatusNotFound, watch.Page{Name: notFoundHeading, Status: notFound}
	case err != nil:
		return http.StatusOK, watch.Page{Name: name, Status: offAir, Player: true, Links: links}
	case p.Settings().Directory != "":
		return http.StatusOK, watch.Notice(p.Name(), "This is a folder. Add the name of a file in it to the address.")
	}
	page := watch.Page{Name: p.Name(), Status: statusWithoutHLS(p.Settings(), p.Status()), Player: true, Links: links}
	if page.State == watch.Unavailable {
		page.Player, page.Links = false, withoutHLS(links, p)
	}
	return http.StatusOK, page
}

func (s *site) pageOfFile(name string, links watch.Links) (int, watch.Page) {
	file, err := s.Points.OpenFile(name, bridge.Peer{Protocol: hls.Protocol})
	if err != nil {
		return http.StatusNotFound, watch.Notice(notFoundHeading, "The folder has no such file. Check the link that you were given.")
	}
	file.Close()
	page := watch.Notice(name, "This is a file that can't be played in a browser. Open it in a player, such as VLC.")
	page.Links = links
	return http.StatusOK, page
}

// withoutHLS returns the links that work for a file, or for a point that is not transcoded.
func withoutHLS(l watch.Links, p module.Point) watch.Links {
	l.HLS = ""
	if l.RTSP != "" && p.Settings().Transcode.When == config.WhenNever {
		l.RTSP += "?format=asf"
	}
	return l
}
