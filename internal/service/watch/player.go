package watch

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/service/hls"
)

// Client is the kind of program that has asked for the http URL of a point or a file.
type Client int

// The kinds of client.
const (
	// Browser is also any program that is not known to be a player, such as curl.
	Browser Client = iota
	// MMSHPlayer tries plain HTTP first, and turns to MS-WMSP when it gets a [Reference] file.
	MMSHPlayer
	// HLSPlayer can't read that file, but follows a redirect to a playlist.
	HLSPlayer
)

var (
	mmshPlayers = regexp.MustCompile(`(?i)\b(Windows-Media-Player|WMFSDK|WMPlayer|(lib)?VLC|MPlayer2?|(lib)?mpv|xine|Kodi|XBMC|Winamp\w*|foobar2000|Totem)\b`)
	hlsPlayers  = regexp.MustCompile(`(?i)\b(Lavf|GStreamer|AppleCoreMedia|ExoPlayer\w*|AndroidXMedia3|stagefright)\b`)
)

// ClientOf tells a media player from a browser.
func ClientOf(r *http.Request) Client {
	switch agent := r.UserAgent(); {
	case WantsPage(r):
		return Browser
	case mmshPlayers.MatchString(agent):
		return MMSHPlayer
	case hlsPlayers.MatchString(agent):
		return HLSPlayer
	case r.Header.Get("Icy-MetaData") != "": // which only players send
		return MMSHPlayer
	}
	return Browser
}

// SendToStream sends a media player on to the stream, as Windows Media Services does (MS-WMSP
// 3.2.5.1 and its note 69).
func (x *Reply) SendToStream(client Client, l Links) {
	if client == HLSPlayer && l.HLS != "" {
		x.setCacheControl(0, false)
		x.w.Header().Set("Location", l.HLS)
		x.w.WriteHeader(http.StatusFound)
		return
	}
	// By this query, players know that the http URL is for MS-WMSP.
	url := "http" + strings.TrimPrefix(l.MMSH, "mmsh") + "?MSWMExt=.asf"
	x.w.Header().Set("Server", framing.ServerName)
	x.Send(hls.Answer{Body: []byte("[Reference]\r\nRef1=" + url + "\r\nRef2=" + url + "\r\n"), Type: "video/x-ms-asf"})
}
