package rtsp

import (
	"errors"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// isWindowsMedia reports whether a User-Agent is one of MS-RTSP 2.2.6.12.
func isWindowsMedia(agent string) bool {
	product, _, _ := strings.Cut(strings.TrimSpace(agent), "/")
	return slices.Contains([]string{"WMPlayer", "WMServer", "WMCacheProxy"}, product)
}

// wantsASF reports whether a request is for MS-RTSP. A format in the URL overrides the
// User-Agent.
func wantsASF(req *base.Request) bool {
	if req.URL != nil {
		// FFmpeg appends a stream's name after the query.
		query, _ := url.ParseQuery(req.URL.RawQuery)
		if format, _, _ := strings.Cut(query.Get("format"), "/"); format != "" {
			return strings.EqualFold(format, "asf")
		}
	}
	return isWindowsMedia(first(req.Header, "User-Agent"))
}

// describe answers DESCRIBE (MS-RTSP 3.2.5.4).
func (a *asfSession) describe(req *base.Request) *base.Response {
	if a.id != "" {
		return refuseWith(a.log, base.StatusMethodNotValidInThisState, errors.New("tear the session down before another DESCRIBE"))
	}
	if refusal := a.open(req, req.URL.Path); refusal != nil {
		return refusal
	}
	return &base.Response{StatusCode: base.StatusOK, Body: a.content.sdp(a.base, a.bundled()), Header: base.Header{
		"Content-Type": {"application/sdp"}, "Content-Base": {a.base}, "Cache-Control": {"no-cache"},
	}}
}

// bundled reports whether the player is offered all streams as one. GStreamer would wait
// for packets on each stream that it has set up, and finds the streams in the ASF header
// anyway.
func (a *asfSession) bundled() bool { return strings.HasPrefix(a.peer.Agent, "GStreamer") }

// open finds the point or file at a path, or returns the answer that refuses it.
func (a *asfSession) open(req *base.Request, path string) *base.Response {
	a.release(nil)
	opts := &a.server.opts
	admitted, refusal := a.server.admit(a.peer, req, path)
	if refusal != nil {
		return refusal
	}
	name := admitted.point
	a.point, a.peer, a.log = name, admitted.peer, opts.Logger.With("point", name, "player", admitted.peer)
	a.unwatchRight = admitted.enforce(a.conn, a.log)
	// The query can go, since the connection is now known to be for ASF. Without it, there
	// is only one way to append a stream's name to the URL.
	a.base = urlOf(req.URL, name) + "/"
	defer connlimit.Hold(a.conn.Conn)() // it may wait for a source
	var err error
	if a.stream, err = opts.OpenASF(a.server.ctx, name); err == nil {
		format, _ := a.stream.Format()
		a.content, err = liveContent(format)
		a.entry = 1
	} else if errors.Is(err, bridge.ErrNoPoint) && opts.OpenFile != nil {
		var file bridge.File
		if file, err = opts.OpenFile(name, a.peer); err == nil {
			a.file = file
			a.content, err = fileContent(file, isWindowsMedia(a.peer.Agent))
		}
	}
	if err != nil {
		a.release(nil)
		return refuse(a.log, err)
	}
	a.accessRecord = a.server.newAccessRecord(a.conn, a.peer, name, req, a.log)
	if a.file != nil {
		a.accessRecord.facts.FileLength, a.accessRecord.facts.FileSize = a.content.duration(), a.file.Size()
	}
	return nil
}

// streamOf splits the URL of a stream into the path of its content and its number.
// For any other URL the number is noStream.
func streamOf(u *base.URL) (content string, stream int) {
	whole := u.Path
	if _, behind, found := strings.Cut(u.RawQuery, "/"); found && strings.HasPrefix(strings.ToLower(u.RawQuery), "format=") {
		whole += "/" + behind
	}
	content, control := path.Split(whole)
	if control == rtxControl {
		return content, rtxStream
	}
	if digits, found := strings.CutPrefix(control, streamControl); found {
		if n, err := strconv.ParseUint(digits, 10, 16); err == nil && n != noStream {
			return content, int(n)
		}
	}
	return u.Path, noStream
}
