package wmbridge

import (
	"context"
	"fmt"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Variant names one encoding of a point.
type Variant struct{ variant module.Variant }

// The variants that every live point has.
var (
	// Original is the tracks of the point's source.
	Original = Variant{module.Original}
	// Transcoded is H.264 in Annex B, with the audio codec of the transcode settings.
	Transcoded = Variant{module.Transcoded}
)

// Rendition is Transcoded with the picture of a rendition, such as "360p".
func Rendition(name string) Variant {
	return Variant{module.Variant{Form: module.FormH264, Rendition: name}}
}

// self is how the API and the log name the program that embeds the server.
var self = bridge.Peer{Protocol: "go", Agent: "the embedding program"}

// Publish makes the caller the source of a point, as if it were an encoder with the right
// to push. It creates the point if auto_points is set. The caller sets a format, writes
// packets, and closes the source; [bridge.Track] says what each codec's packets hold.
//
// The error wraps [bridge.ErrNoPoint] if there is no such point, and a
// [*bridge.BusyError] if another source is sending to it.
func (s *Server) Publish(point string) (*bridge.Source, error) {
	source, err := s.server.Claim(point, self)
	if err != nil {
		return nil, fmt.Errorf("publishing to %q: %w", point, err)
	}
	return source, nil
}

// Subscribe makes the caller a player of one variant of a live point. It needs no login.
// It starts an on-demand source or transcode, and waits for that until ctx ends. The
// caller closes the reader.
//
// The error wraps [bridge.ErrNoPoint] if there is no such point, and [bridge.ErrOffAir] if
// the point has nothing to play.
func (s *Server) Subscribe(ctx context.Context, point string, v Variant) (*bridge.Reader, error) {
	reader, err := s.server.Subscribe(ctx, point, v.variant, self)
	if err != nil {
		return nil, fmt.Errorf("subscribing to %q: %w", point, err)
	}
	return reader, nil
}
