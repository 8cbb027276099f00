package hls

import (
	"bytes"
	"fmt"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
)

const (
	subtitlesGroup      = "captions"
	closedCaptionsGroup = "cea608"
	// captionCharacteristics marks subtitles as captions (Apple 4.5). gohlslib lacks the
	// attribute.
	captionCharacteristics = `CHARACTERISTICS="public.accessibility.transcribes-spoken-dialog,public.accessibility.describes-music-and-sound"`
)

// index returns the multivariant playlist. The caller holds the mutex.
func (s *session) index() ([]byte, error) {
	language := s.point.Settings.Captions.Language
	variant := &playlist.MultivariantVariant{
		URI: mediaPlaylist, Codecs: s.layout.codecs(), Subtitles: subtitlesGroup,
		Bandwidth: s.measures.peakBitrate, AverageBandwidth: new(s.measures.averageBitrate()),
	}
	list := playlist.Multivariant{
		Version: s.version(), IndependentSegments: !s.measures.dependent, Variants: []*playlist.MultivariantVariant{variant},
		Renditions: []*playlist.MultivariantRendition{{
			Type: playlist.MultivariantRenditionTypeSubtitles, GroupID: subtitlesGroup, Name: "Captions",
			Language: language, Autoselect: true, Default: true, URI: new(captionsPlaylist),
		}},
	}
	if video := s.layout.video; s.layout.hasVideo() {
		variant.Resolution, variant.FrameRate = fmt.Sprintf("%dx%d", video.Width, video.Height), new(s.measures.frameRate(video))
		// The video carries the same cues as CEA-608 (Apple 4.4). With neither DEFAULT nor
		// AUTOSELECT, a player shows these only if its viewer picks them.
		variant.ClosedCaptions = closedCaptionsGroup
		list.Renditions = append(list.Renditions, &playlist.MultivariantRendition{
			Type: playlist.MultivariantRenditionTypeClosedCaptions, GroupID: closedCaptionsGroup, Name: "Captions (CEA-608)",
			Language: language, InStreamID: new("CC1"),
		})
	}
	text, err := list.Marshal()
	uri := fmt.Appendf(nil, "URI=%q", captionsPlaylist)
	text = bytes.Replace(text, uri, fmt.Appendf(nil, "%s,%s", captionCharacteristics, uri), 1)
	if s.layout.omitted != "" {
		text = fmt.Appendf(text, "# This stream is silent: %s.\n", s.layout.omitted)
	}
	return text, err
}
