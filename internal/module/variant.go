package module

import (
	"context"
	"errors"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

// Variant names one encoding of a point. An output asks for a variant and reads it, and
// never learns how it was made. All variants of a point share its timeline.
type Variant struct {
	Form Form
	// Rendition and Audio apply to FormH264. Rendition is a config.Rendition's name, or ""
	// for the main picture. Audio is "" for the codec that the settings name.
	Rendition string
	Audio     config.AudioCodec
}

// Form is a family of variants.
type Form int

// The forms.
const (
	FormOriginal Form = iota
	FormWindowsMedia
	FormH264
)

// The variants that every live point has.
var (
	// Original is what the source sends, after the source plugins.
	Original = Variant{Form: FormOriginal}
	// WindowsMedia is the ASF stream for Windows Media players and servers. The settings
	// decide whether it repeats the original or is transcoded.
	WindowsMedia = Variant{Form: FormWindowsMedia}
	// Transcoded is the main picture in H.264, with the audio codec that the settings name.
	Transcoded = Variant{Form: FormH264}
)

// ErrNoVariant means that a point has no such rendition or audio codec.
var ErrNoVariant = errors.New("no such variant")

// Opener returns a variant of one point, and starts whatever makes it. Its error wraps
// bridge.ErrOffAir if there is nothing to play.
type Opener func(context.Context, Variant) (*bridge.Stream, error)

// Rendition is the state of one of the renditions in a point's settings.
//
// Its variant has keyframes at the same instants as the main picture. While it is not
// active, the variant carries the video of another rendition, or the main one.
type Rendition struct {
	Name string
	// Active is false if it would have the size of another picture, if its encoder
	// keeps failing, or if it has been shed because the machine can't keep up.
	Active bool
}
