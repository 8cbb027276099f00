package module

import (
	"log/slog"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

// Attachment is a kind of output that runs with a point for as long as the point's
// settings ask for it, such as recording or forwarding.
type Attachment struct {
	// Keys returns one key for each output that the settings ask for. An output runs on
	// through a reload if its key is still there, so a key must change with any setting
	// that the output depends on.
	Keys func(config.Point) []string
	// Start starts the output with a key.
	Start func(site Site, key string) Output
	// CloseInBackground means that closing an output can wait for another server, so a
	// reload must not wait for it.
	CloseInBackground bool

	// Configure, if not nil, is called with the server's new settings before any point
	// gets them. Running is nil at the start. Calls are made one at a time.
	Configure func(next, running *config.Config)
	// Close, if not nil, is called when the server stops, after all outputs have closed.
	Close func()
}

// Site is the point that an output is attached to.
type Site struct {
	Point    string
	Settings config.Point
	// Open does not start a source that connects on demand.
	Open Opener
	// ASF returns the stream of the Original or the WindowsMedia variant at once, even off the
	// air, and starts nothing. The stream lasts as long as the point.
	ASF func(Variant) *bridge.Stream
	Log *slog.Logger
}

// Output is a running attachment. It reads with bridge.RoleInternal.
type Output interface {
	// Close finishes the output with what the point has published so far, and waits for that.
	Close()
}

// Renewer is an Output that hands over to its successor when its key changes, so that
// nothing is lost between the two.
type Renewer interface {
	// Renew closes the output, and returns one with the site's new settings.
	Renew(Site) Output
}

// Throttler is an Output that must not lose packets. While it is behind, the point slows
// a source that sends faster than real time.
type Throttler interface {
	Behind() bool
}
