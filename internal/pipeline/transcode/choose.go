package transcode

import (
	"cmp"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// choose returns the track of a kind to transcode: of those in the wanted
// language, or else in the default one, that with the highest bitrate.
func choose(tracks []bridge.Track, kind bridge.Kind, language, defaultLanguage string) (bridge.Track, bool) {
	tracks = slices.DeleteFunc(slices.Clone(tracks), func(t bridge.Track) bool { return t.Kind != kind })
	if len(tracks) == 0 {
		return bridge.Track{}, false
	}
	first := tracks[0].Language
	return slices.MaxFunc(tracks, func(a, b bridge.Track) int {
		return cmp.Or(
			cmp.Compare(likeness(a.Language, language), likeness(b.Language, language)),
			cmp.Compare(likeness(a.Language, defaultLanguage), likeness(b.Language, defaultLanguage)),
			cmp.Compare(likeness(a.Language, first), likeness(b.Language, first)),
			cmp.Compare(a.Bitrate, b.Bitrate),
			cmp.Compare(a.Width*a.Height, b.Width*b.Height),
			cmp.Compare(a.SampleRate*a.Channels, b.SampleRate*b.Channels),
		)
	}), true
}

// likeness is 2 for the same tag, 1 for the same language in another region,
// and else 0.
func likeness(tag, wanted string) int {
	language := func(tag string) string {
		before, _, _ := strings.Cut(tag, "-")
		return before
	}
	switch {
	case wanted == "":
		return 0
	case strings.EqualFold(tag, wanted):
		return 2
	case strings.EqualFold(language(tag), language(wanted)):
		return 1
	}
	return 0
}
