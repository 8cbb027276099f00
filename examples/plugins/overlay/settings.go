package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // the sandbox has no zoneinfo

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

const (
	defaultClock = "%H:%M:%S"
	// maxText bounds the settings "text" and "clock", in bytes.
	maxText = 1024
)

type settings struct {
	logo         mipmap // nil if there is none
	clock        string // a format for strftime; empty if there is no clock
	zone         *time.Location
	text         string
	showCaptions bool

	logoPosition, clockPosition, textPosition, captionsPosition position
	// Sizes are percentages of the picture's height.
	logoSize, textSize, margin float64
	logoOpacity, textOpacity   float64 // percentages
}

// settingsReader collects the errors, so that one start reports them all.
type settingsReader struct {
	host plugin.Host
	errs []error
}

func readSettings(host plugin.Host) (settings, error) {
	r := &settingsReader{host: host}
	s := settings{
		logo: r.logo(), clock: r.clock(), zone: r.zone(), text: r.text("text"), showCaptions: r.flag("captions"),

		logoPosition:     r.position("logo_position", "top-right"),
		clockPosition:    r.position("clock_position", "top-left"),
		textPosition:     r.position("text_position", "bottom-left"),
		captionsPosition: r.position("captions_position", "bottom"),

		logoSize:    r.percent("logo_size", 12, 1, 100),
		textSize:    r.percent("text_size", 4.5, 1, 15),
		margin:      r.percent("margin", 4, 0, 25),
		logoOpacity: r.percent("logo_opacity", 100, 1, 100),
		textOpacity: r.percent("text_opacity", 85, 1, 100),
	}
	if len(r.errs) == 0 && s.logo == nil && s.clock == "" && s.text == "" && !s.showCaptions {
		return s, errors.New(`there is nothing to show: give the file "logo", or set "clock", "text" or "captions"`)
	}
	return s, errors.Join(r.errs...)
}

func (r *settingsReader) check(err error) {
	if err != nil {
		r.errs = append(r.errs, err)
	}
}

func (r *settingsReader) logo() mipmap {
	content, ok := plugin.File(r.host, "logo")
	if !ok {
		if _, misplaced := r.host.Setting("logo"); misplaced {
			r.check(errors.New(`"logo" belongs under the plugin's "files", not its "config"`))
		}
		return nil
	}
	logo, err := decodeLogo(content)
	r.check(err)
	return logo
}

func (r *settingsReader) text(name string) string {
	text, _ := r.host.Setting(name)
	if len(text) > maxText {
		r.check(fmt.Errorf("setting %q is longer than %d bytes", name, maxText))
	}
	return strings.TrimSpace(printable(text))
}

func (r *settingsReader) clock() string {
	switch format := r.text("clock"); strings.ToLower(format) {
	case "", "false":
		return ""
	case "true":
		return defaultClock
	default:
		if err := checkFormat(format); err != nil {
			r.check(fmt.Errorf(`setting "clock": %w`, err))
		}
		return format
	}
}

func (r *settingsReader) zone() *time.Location {
	name, _ := r.host.Setting("time_zone")
	zone, err := time.LoadLocation(strings.TrimSpace(name))
	// The sandbox does not know the server's zone, so Local would be UTC.
	if err != nil || zone == time.Local {
		r.check(fmt.Errorf(`setting "time_zone": %q is not a zone such as Europe/London or America/New_York`, name))
	}
	return zone
}

func (r *settingsReader) flag(name string) bool {
	value, err := plugin.BoolSetting(r.host, name, false)
	r.check(err)
	return value
}

func (r *settingsReader) position(name string, fallback position) position {
	text, ok := r.host.Setting(name)
	if !ok {
		return fallback
	}
	p := position(strings.TrimSpace(text))
	if !slices.Contains(positions, p) {
		r.check(fmt.Errorf("setting %q: %q is not one of %v", name, text, positions))
	}
	return p
}

func (r *settingsReader) percent(name string, fallback, least, most float64) float64 {
	value, err := plugin.FloatSetting(r.host, name, fallback)
	if err == nil && (value < least || value > most) {
		err = fmt.Errorf("setting %q must be a percentage from %v to %v", name, least, most)
	}
	r.check(err)
	return value
}
