package transcode

import (
	"cmp"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// choose returns the track of a kind to transcode. It prefers the wanted language, then the
// default language, then the highest bitrate.
func choose(tracks []bridge.Track, kind bridge.Kind, language, defaultLanguage string) (bridge.Track, bool) {
	tracks = slices.DeleteFunc(slices.Clone(tracks), func(t bridge.Track) bool { return t.Kind != kind })
	if len(tracks) == 0 {
		return bridge.Track{}, false
	}
	first := tracks[0].Language
	return slices.MaxFunc(tracks, func(a, b bridge.Track) int {
		return cmp.Or(
			cmp.Compare(languageMatch(a.Language, language), languageMatch(b.Language, language)),
			cmp.Compare(languageMatch(a.Language, defaultLanguage), languageMatch(b.Language, defaultLanguage)),
			cmp.Compare(languageMatch(a.Language, first), languageMatch(b.Language, first)),
			cmp.Compare(a.Bitrate, b.Bitrate),
			cmp.Compare(a.Width*a.Height, b.Width*b.Height),
			cmp.Compare(a.SampleRate*a.Channels, b.SampleRate*b.Channels),
		)
	}), true
}

// languageMatch returns 2 for the same tag, 1 for the same language in another region, and
// otherwise 0.
func languageMatch(tag, wanted string) int {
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
