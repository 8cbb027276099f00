package hls

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
)

const (
	// unfinished is a placeholder URI for the segment that is being written.
	// withoutUnfinished removes it.
	unfinished       = "unfinished"
	discontinuityTag = "#EXT-X-DISCONTINUITY\n"
)

// version is the lowest EXT-X-VERSION that covers the tags in use (7). Parts need no
// particular version.
func (s *session) version() int {
	if s.fragmented {
		return 6
	}
	return 3
}

func (s *session) extension() string {
	if s.fragmented {
		return "mp4"
	}
	return "ts"
}

// playlist returns the media playlist of that name, which is cached until the next part.
// The caller holds the mutex.
func (s *session) playlist(name string) (text []byte, err error) {
	if text = s.playlists[name]; text != nil {
		return text, nil
	}
	extension, other := s.extension(), captionsPlaylist
	if name == captionsPlaylist {
		extension, other = "vtt", mediaPlaylist
	}
	uri := func(k kind, number int) string { return file{s.id, k, number, extension}.String() }
	listed := s.window.segments[s.window.listed:]
	lowLatency := s.point.Settings.HLS.LowLatency
	list := playlist.Media{
		Version: s.version(), TargetDuration: int(s.target / time.Second),
		MediaSequence: listed[0].sequence, DiscontinuitySequence: new(listed[0].discontinuitySeq), Endlist: s.ended,
	}
	var headers []string // one for each discontinuity
	for i, g := range listed {
		entry := &playlist.MediaSegment{
			Duration: g.duration, URI: uri(kindSegment, g.sequence), Discontinuity: g.discontinuity && i > 0, DateTime: &g.date,
			Gap: g.gap && name == mediaPlaylist, // a subtitle file with no cues is no gap
		}
		if lowLatency && duration(listed[i+1:]) < 3*s.target { // bis 6.2.2
			for _, p := range g.parts {
				entry.Parts = append(entry.Parts, &playlist.MediaPart{
					Duration: p.duration, URI: uri(kindPart, p.number), Independent: p.independent || name == captionsPlaylist,
				})
			}
		}
		if !g.whole {
			entry.URI = unfinished
			if !lowLatency {
				break
			}
		}
		if extension == "mp4" && i == 0 {
			list.Map = &playlist.MediaMap{URI: uri(kindHeader, g.discontinuitySeq)}
		} else if extension == "mp4" && entry.Discontinuity {
			headers = append(headers, uri(kindHeader, g.discontinuitySeq))
		}
		list.Segments = append(list.Segments, entry)
	}
	if part := s.point.Settings.HLS.PartDuration; lowLatency {
		list.PartInf = &playlist.MediaPartInf{PartTarget: part}
		list.ServerControl = &playlist.MediaServerControl{CanBlockReload: true, PartHoldBack: new(3 * part)} // bis 4.4.3.8
		if last := listed[len(listed)-1]; !s.ended {
			list.PreloadHint = &playlist.MediaPreloadHint{URI: uri(kindPart, s.window.nextPart)}
			list.RenditionReport = []*playlist.MediaRenditionReport{{URI: other, LastMSN: last.sequence, LastPart: new(len(last.parts) - 1)}}
		}
	}
	if text, err = list.Marshal(); err == nil {
		text = withHeaders(withoutUnfinished(text), headers)
		s.playlists[name] = text
	}
	return text, err
}

// withoutUnfinished removes the EXTINF and URI of the unfinished segment, and leaves its
// other tags and its parts. gohlslib has no other way to put a discontinuity or a date
// ahead of those parts.
func withoutUnfinished(text []byte) []byte {
	before, after, found := bytes.Cut(text, []byte("\n"+unfinished+"\n"))
	if !found {
		return text
	}
	return append(before[:bytes.LastIndex(before, []byte("#EXTINF:"))], after...)
}

// withHeaders adds an EXT-X-MAP after each discontinuity. gohlslib supports only one for a
// whole playlist.
func withHeaders(text []byte, uris []string) []byte {
	if len(uris) == 0 {
		return text
	}
	pieces := strings.SplitAfter(string(text), discontinuityTag)
	for i, uri := range uris {
		pieces[i] += fmt.Sprintf("#EXT-X-MAP:URI=%q\n", uri)
	}
	return []byte(strings.Join(pieces, ""))
}
