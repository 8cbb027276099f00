package rtsp

import (
	"regexp"
	"strings"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
)

var (
	// sourceParameter matches a parameter of Transport that has no meaning in a player's
	// request. gortsplib would look its host up in DNS.
	sourceParameter = regexp.MustCompile(`(^|[;,]) *source=[^;,]*`)
	// trackSuffix matches what the URL of a track adds to that of its session. FFmpeg
	// appends it to the query, and GStreamer to the path.
	trackSuffix = regexp.MustCompile(`/trackID=\d+/?$`)
)

// normalize rewrites the parts of players' requests that gortsplib would refuse or
// misread.
func normalize(req *base.Request) {
	for i, value := range req.Header["Transport"] {
		req.Header["Transport"][i] = sourceParameter.ReplaceAllString(value, "")
	}
	// Some players echo the whole Session field of the response, with its timeout.
	for i, value := range req.Header["Session"] {
		id, _, _ := strings.Cut(value, ";")
		req.Header["Session"][i] = strings.TrimSpace(id)
	}
	// A keep-alive may be for "*". Nothing depends on its URL.
	if req.URL == nil && (req.Method == base.GetParameter || req.Method == base.SetParameter) {
		req.URL = &base.URL{Scheme: "rtsp", Host: "localhost", Path: "/"}
	}
}

// cutTrack turns the URL of a PLAY for one track into that of the session, whose tracks
// all play together. It returns what it has cut off, which is empty for other requests.
func cutTrack(req *base.Request) string {
	if req.Method != base.Play || req.URL == nil {
		return ""
	}
	for _, part := range []*string{&req.URL.RawQuery, &req.URL.Path} {
		if track := trackSuffix.FindString(*part); track != "" {
			*part = strings.TrimSuffix(*part, track)
			return track
		}
	}
	return ""
}
