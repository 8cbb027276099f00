package module

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
)

// Variant names one encoding of a point. An output asks for a variant and reads it, and
// never learns how it was made.
type Variant string

// The variants that every live point has.
const (
	// Original is what the source sends, after the source plugins.
	Original Variant = "original"
	// Transcoded is H.264 with the audio codec that the settings name.
	Transcoded Variant = "transcoded"
)

// Opener returns a variant of one point, and starts whatever makes it. Its error wraps
// bridge.ErrOffAir if there is nothing to play.
type Opener func(context.Context, Variant) (*bridge.Stream, error)
