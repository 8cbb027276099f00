package hls

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
)

// The playlists of a point. Players are given Index.
const (
	Index            = "index.m3u8"
	mediaPlaylist    = "hls-media.m3u8"
	captionsPlaylist = "hls-captions.m3u8"
)

// mainRendition is what the index's query and the status call the main picture.
const mainRendition = "main"

// renditionPattern matches the name of a config.Rendition.
const renditionPattern = `[0-9]{1,5}(?:p|x[0-9]{0,5})`

// playlistName identifies a media playlist: the subtitles, or else the media of a rendition
// or of the main picture.
type playlistName struct {
	captions  bool
	rendition string
}

var renditionPlaylistPattern = regexp.MustCompile(`^hls-media-(` + renditionPattern + `)\.m3u8$`)

func (n playlistName) String() string {
	switch {
	case n.captions:
		return captionsPlaylist
	case n.rendition == "":
		return mediaPlaylist
	}
	return "hls-media-" + n.rendition + ".m3u8"
}

func parsePlaylistName(name string) (playlistName, bool) {
	if m := renditionPlaylistPattern.FindStringSubmatch(name); m != nil {
		return playlistName{rendition: m[1]}, true
	}
	return playlistName{captions: name == captionsPlaylist}, name == mediaPlaylist || name == captionsPlaylist
}

// kind is the letter that says what a file's number counts.
type kind string

const (
	kindSegment kind = "s"
	kindPart    kind = "p"
	kindHeader  kind = "i"
)

// file is a segment, a part or an initialization section. Its name holds the session's
// random ID, so a name is never reused for other bytes.
type file struct {
	session   string
	rendition string // empty for the main picture and the subtitles
	kind      kind
	number    int
	extension string
}

var filePattern = regexp.MustCompile(`^hls-([0-9a-f]{16})(?:-(` + renditionPattern + `))?-([spi])(0|[1-9][0-9]{0,9})\.(ts|mp4|vtt)$`)

var contentTypes = map[string]string{"ts": "video/mp2t", "mp4": "video/mp4", "vtt": "text/vtt; charset=utf-8"}

func (f file) String() string {
	owner := f.session
	if f.rendition != "" {
		owner += "-" + f.rendition
	}
	return fmt.Sprintf("hls-%s-%s%d.%s", owner, f.kind, f.number, f.extension)
}

func parseFile(name string) (file, bool) {
	m := filePattern.FindStringSubmatch(name)
	if m == nil {
		return file{}, false
	}
	number, err := strconv.Atoi(m[4])
	return file{session: m[1], rendition: m[2], kind: kind(m[3]), number: number, extension: m[5]}, err == nil
}

// IsFile reports whether name, the last element of a path, is one that HLS uses.
func IsFile(name string) bool {
	_, isPlaylist := parsePlaylistName(name)
	return name == Index || isPlaylist || filePattern.MatchString(name)
}

// directive holds the delivery directives of a blocking playlist reload: the segment and
// part that the playlist must have. Each is -1 if it was not given.
type directive struct{ sequence, part int }

var errDirective = errors.New("_HLS_msn and _HLS_part must be numbers, and _HLS_part needs _HLS_msn")

func parseDirective(query url.Values) (directive, error) {
	d := directive{-1, -1}
	for key, to := range map[string]*int{"_HLS_msn": &d.sequence, "_HLS_part": &d.part} {
		if query.Has(key) {
			n, err := strconv.ParseUint(query.Get(key), 10, 31)
			if err != nil {
				return d, errDirective
			}
			*to = int(n)
		}
	}
	if d.part >= 0 && d.sequence < 0 {
		return d, errDirective
	}
	return d, nil
}
