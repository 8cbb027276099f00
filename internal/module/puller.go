package module

import (
	"context"
	"log/slog"

	"github.com/wmbridge/wmbridge/bridge"
)

// A Puller plays one item of a point's source or fallback into the point. It connects,
// claims the point, and writes a format and packets until the item or ctx ends. Those may
// be plain tracks (see bridge.Track), or ASF by way of an asftrack.Feed.
//
// It returns nil after an item that is meant to end, such as a file, and the next item
// then starts at once. The end of a live stream is an error. A Puller makes one attempt:
// the retries, and the log of failures, belong to package source.
type Puller func(context.Context, Pull) error

// Pullers holds the Puller for each URL scheme, in lower case. A table serves one list of
// items, so its pullers are called one at a time, and may keep state from item to item.
type Pullers map[string]Puller

// LocalPath is the key in Pullers for an item that is a path and not a URL.
const LocalPath = ""

// Pull is one attempt to play an item.
type Pull struct {
	// Item is the URL or path from the settings. A URL may hold a login or a key, so it
	// must not appear in an error or the log as it is.
	Item string
	// Loop says that the list has no other item, so a file may repeat as one stream.
	Loop bool
	// Claim takes the point. The puller calls it once it has something to play, and closes
	// the source afterwards. When the source loses the point or is closed, stop is called
	// with the reason.
	Claim func(peer bridge.Peer, stop context.CancelCauseFunc) (*bridge.Source, error)
	// OnError reports a failure that does not end the attempt, such as a skipped entry of
	// a playlist. It must be called on the puller's own goroutine.
	OnError func(error)
	Logger  *slog.Logger
}
