package module

import (
	"context"

	"github.com/wmbridge/wmbridge/bridge"
)

// A Sender sends a point to another server until the broadcast or ctx ends. It asks for the
// variant that its protocol carries.
//
// It returns nil if it stopped through no fault of the other server: the broadcast has
// ended, or its tracks have changed and need a new session. A Sender makes one attempt:
// the retries, and the status, belong to package forward.
type Sender func(context.Context, Send) error

// Senders holds the Sender for each URL scheme, in lower case.
type Senders map[string]Sender

// Send is one attempt to send a point.
type Send struct {
	// URL is the target from the settings. It may hold a login or a key, so it must not
	// appear in an error or the log as it is.
	URL  string
	Open Opener
	// Peer names the sender among the stream's readers.
	Peer bridge.Peer
	// OnStart must be called once the other server has accepted the stream.
	OnStart func()
}
