package hls

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
)

const (
	subtitlesGroup      = "captions"
	closedCaptionsGroup = "cea608"
	// captionCharacteristics marks subtitles as captions (Apple 4.5). gohlslib lacks the
	// attribute.
	captionCharacteristics = `CHARACTERISTICS="public.accessibility.transcribes-spoken-dialog,public.accessibility.describes-music-and-sound"`
)

// index returns the multivariant playlist. With the name of a rendition it lists only that
// one, for players that can't be told which to take. The caller holds the mutex.
func (s *session) index(only string) ([]byte, error) {
	offered := s.offered()
	isLadder := len(offered) > 1
	if only != "" {
		if only != mainRendition && s.variantNamed(only) == nil {
			return nil, s.errNoRendition()
		}
		// The main picture, which is first, stands in for a rendition that is not offered.
		i := max(slices.IndexFunc(offered, func(v *variant) bool { return v.window.rendition == only }), 0)
		offered = offered[i : i+1]
	}
	language := s.point.Settings.Captions.Language
	list := playlist.Multivariant{
		Version: s.version(), IndependentSegments: true,
		Renditions: []*playlist.MultivariantRendition{{
			Type: playlist.MultivariantRenditionTypeSubtitles, GroupID: subtitlesGroup, Name: "Captions",
			Language: language, Autoselect: true, Default: true, URI: new(captionsPlaylist),
		}},
	}
	for _, v := range offered {
		entry := v.describe()
		if isLadder {
			// Players choose by BANDWIDTH and read the index only once. A broadcast that opens on
			// a still picture would have all variants measure about the same.
			entry.Bandwidth = max(entry.Bandwidth, v.layout.video.Bitrate+v.layout.audio.Bitrate)
		}
		list.Variants = append(list.Variants, entry)
		list.IndependentSegments = list.IndependentSegments && !v.measures.dependent
	}
	if s.main.layout.hasVideo() {
		// The video carries the same cues as CEA-608 (Apple 4.4). With neither DEFAULT nor
		// AUTOSELECT, a player shows these only if its viewer picks them.
		list.Renditions = append(list.Renditions, &playlist.MultivariantRendition{
			Type: playlist.MultivariantRenditionTypeClosedCaptions, GroupID: closedCaptionsGroup, Name: "Captions (CEA-608)",
			Language: language, InStreamID: new("CC1"),
		})
	}
	text, err := list.Marshal()
	uri := fmt.Appendf(nil, "URI=%q", captionsPlaylist)
	return bytes.Replace(text, uri, fmt.Appendf(nil, "%s,%s", captionCharacteristics, uri), 1), err
}

// describe returns the variant's EXT-X-STREAM-INF (4.3.4.2).
func (v *variant) describe() *playlist.MultivariantVariant {
	entry := &playlist.MultivariantVariant{
		URI: playlistName{rendition: v.window.rendition}.String(), Codecs: v.layout.codecs(), Subtitles: subtitlesGroup,
		Bandwidth: v.measures.peakBitrate, AverageBandwidth: new(v.measures.averageBitrate()),
	}
	if video := v.layout.video; v.layout.hasVideo() {
		entry.Resolution, entry.FrameRate = fmt.Sprintf("%dx%d", video.Width, video.Height), new(v.measures.frameRate(video))
		entry.ClosedCaptions = closedCaptionsGroup
	}
	return entry
}
