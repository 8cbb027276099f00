package server

import (
	"fmt"
	"iter"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/plugins"
)

// pictureWarnings names, for each point with a picture plugin, the outputs that the plugin
// does not reach. With each goes whether the plugin may be a privacy mask, which its on_error
// shows: those outputs then show what it hides.
func (c *resolvedConfig) pictureWarnings() iter.Seq2[string, bool] {
	return func(yield func(warning string, mayBeMask bool) bool) {
		report := func(where string, spec pointSpec) bool {
			warning, mayBeMask := spec.pictureWarning()
			return warning == "" || yield(where+": "+warning, mayBeMask)
		}
		for _, key := range slices.Sorted(maps.Keys(c.listed)) {
			if !report(fmt.Sprintf("point %q", c.listed[key].listedAs), c.listed[key]) {
				return
			}
		}
		report("point_defaults", c.defaults)
	}
}

func (s pointSpec) pictureWarning() (warning string, mayBeMask bool) {
	var names []string
	for i, p := range s.plugins {
		if p.Stage() == plugins.Picture {
			names = append(names, filepath.Base(s.settings.Plugins[i].Path))
			onError := s.settings.Plugins[i].OnError
			mayBeMask = mayBeMask || onError == config.OnErrorDrop || onError == config.OnErrorStop
		}
	}
	outputs, remedies := s.originalOutputs()
	if len(names) == 0 || len(outputs) == 0 {
		return "", false
	}
	return fmt.Sprintf("these outputs still carry the original picture, without %s: %s. To change that, set %s",
		strings.Join(names, " and "), strings.Join(outputs, ", "), strings.Join(remedies, " and ")), mayBeMask
}

// originalOutputs returns the outputs that get the source's own video, and the settings that
// would give them the transcode.
func (s pointSpec) originalOutputs() (outputs, remedies []string) {
	if s.settings.Transcode.When == config.WhenNever {
		remedies = append(remedies, "transcode.when: always")
	}
	if !s.transcodesWindowsMedia() {
		outputs, remedies = []string{"mmsh", "ASF over RTSP"}, append(remedies, "transcode.windows_media: transcoded")
		isPush := func(url string) bool { return strings.HasPrefix(strings.ToLower(url), "http") }
		if slices.ContainsFunc(s.settings.Forward, isPush) {
			outputs = append(outputs, "pushes to other servers")
		}
	}
	if r := s.settings.Record; r.Dir != "" && !r.Transcoded {
		outputs, remedies = append(outputs, "recordings"), append(remedies, "record.transcoded: true")
	}
	return outputs, remedies
}
