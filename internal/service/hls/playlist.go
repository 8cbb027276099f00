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
	unfinished = "unfinished"
	dateTag    = "#EXT-X-PROGRAM-DATE-TIME:"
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
func (s *session) playlist(name playlistName, w *window) (text []byte, err error) {
	if text = s.playlists[name]; text != nil {
		return text, nil
	}
	extension := s.extension()
	if name.captions {
		extension = "vtt"
	}
	uri := func(rendition string, k kind, number int) string {
		return file{s.id, rendition, k, number, extension}.String()
	}
	listed := w.segments[w.listed:]
	lowLatency := s.point.Settings.HLS.LowLatency
	list := playlist.Media{
		Version: s.version(), TargetDuration: int(s.target / time.Second),
		MediaSequence: listed[0].sequence, DiscontinuitySequence: new(listed[0].discontinuitySeq), Endlist: s.ended,
	}
	var headers []string // one for each segment
	for i, g := range listed {
		entry := &playlist.MediaSegment{
			Duration: g.duration, URI: uri(g.rendition, kindSegment, g.sequence), Discontinuity: g.discontinuity && i > 0, DateTime: &g.date,
			Gap: g.gap && !name.captions, // a subtitle file with no cues is no gap
		}
		if lowLatency && duration(listed[i+1:]) < 3*s.target { // bis 6.2.2
			for _, p := range g.parts {
				entry.Parts = append(entry.Parts, &playlist.MediaPart{
					Duration: p.duration, URI: uri(g.rendition, kindPart, p.number), Independent: p.independent || name.captions, Gap: p.gap,
				})
			}
		}
		if !g.whole {
			entry.URI = unfinished
			if !lowLatency {
				break
			}
		}
		if extension == "mp4" {
			headers = append(headers, uri(g.rendition, kindHeader, g.headerNumber))
		}
		list.Segments = append(list.Segments, entry)
	}
	if len(headers) > 0 {
		list.Map = &playlist.MediaMap{URI: headers[0]}
	}
	if part := s.point.Settings.HLS.PartDuration; lowLatency {
		list.PartInf = &playlist.MediaPartInf{PartTarget: part}
		list.ServerControl = &playlist.MediaServerControl{CanBlockReload: true, PartHoldBack: new(3 * part)} // bis 4.4.3.8
		if !s.ended {
			list.PreloadHint = &playlist.MediaPreloadHint{URI: uri(w.rendition, kindPart, w.nextPart)}
			list.RenditionReport = s.reportsFor(name)
		}
	}
	if text, err = list.Marshal(); err == nil {
		text = withHeaders(withoutUnfinished(text), headers)
		s.playlists[name] = text
	}
	return text, err
}

// reportsFor says how far each of the index's other playlists has come (bis 4.4.5.4).
func (s *session) reportsFor(own playlistName) (reports []*playlist.MediaRenditionReport) {
	report := func(name playlistName, w *window) {
		if last := w.segments[len(w.segments)-1]; name != own {
			reports = append(reports, &playlist.MediaRenditionReport{URI: name.String(), LastMSN: last.sequence, LastPart: new(len(last.parts) - 1)})
		}
	}
	for _, v := range s.offered() {
		report(playlistName{rendition: v.window.rendition}, &v.window)
	}
	report(playlistName{captions: true}, &s.main.window)
	return reports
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

// withHeaders adds an EXT-X-MAP before the date of each segment whose header is not that of
// the one before it. gohlslib supports only one for a whole playlist.
func withHeaders(text []byte, uris []string) []byte {
	if len(uris) == 0 {
		return text
	}
	pieces := strings.Split(string(text), dateTag)
	for i := 1; i < len(uris); i++ {
		if uris[i] != uris[i-1] {
			pieces[i] += fmt.Sprintf("#EXT-X-MAP:URI=%q\n", uris[i])
		}
	}
	return []byte(strings.Join(pieces, dateTag))
}
