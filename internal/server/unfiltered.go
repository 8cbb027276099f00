package server

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/plugins"
)

// pictureWarnings names, for each point with a picture plugin, the outputs that the plugin
// does not reach. If it is a privacy mask, those show what it hides.
func (c *resolvedConfig) pictureWarnings() (warnings []string) {
	add := func(where string, spec pointSpec) {
		if warning := spec.pictureWarning(); warning != "" {
			warnings = append(warnings, where+": "+warning)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(c.listed)) {
		add(fmt.Sprintf("point %q", c.listed[key].listedAs), c.listed[key])
	}
	add("point_defaults", c.defaults)
	return warnings
}

func (s pointSpec) pictureWarning() string {
	var names []string
	for i, p := range s.plugins {
		if p.Stage() == plugins.Picture {
			names = append(names, filepath.Base(s.settings.Plugins[i].Path))
		}
	}
	outputs, remedies := s.originalOutputs()
	if len(names) == 0 || len(outputs) == 0 {
		return ""
	}
	return fmt.Sprintf("these outputs still carry the original picture, without %s: %s. To change that, set %s",
		strings.Join(names, " and "), strings.Join(outputs, ", "), strings.Join(remedies, " and "))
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
