package config

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestRenditionsAreNamedByTheirSize(t *testing.T) {
	var names []string
	for _, r := range loadText(t, "points: {live: {renditions: [{size: 360P}, {size: x180}, {size: 640x}, {size: 320 x 240}]}}").Points["live"].Renditions {
		names = append(names, r.Name())
	}
	if got := strings.Join(names, " "); got != "360p 180p 640x 320x240" {
		t.Errorf("the names are %s", got)
	}
}

func TestVariantSettingsAreChecked(t *testing.T) {
	for settings, want := range map[string]string{
		"renditions: [{bitrate: 1M}]":                             "renditions[0].size: must be a size such as 360p",
		"renditions: [{size: source}]":                            "must be a size such as 360p",
		"renditions: [{size: 360p}, {size: x360}]":                "360p is also the size of renditions[0]",
		"renditions: [" + strings.Repeat("{size: 16p},", 7) + "]": "has 7 items, and the limit is 6",
		"transcode: {windows_media: transcoded, when: never}":     "transcoded needs the transcode",
		"transcode: {windows_media: wmv}":                         "auto, original or transcoded",
		"record: {dir: a, transcoded: true}":                      "needs transcode.windows_media: transcoded",
	} {
		_, err := Load(Options{File: testkit.WriteFile(t, "wmbridge.yaml", []byte("points: {live: {"+settings+"}}"))})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", settings, err, want)
		}
	}
}
