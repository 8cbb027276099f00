package source

import (
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

const maxShownURL = 200

var (
	// ErrEnded is the failure of a live stream that its server has closed.
	ErrEnded = errors.New("the server has ended the stream")
	// ErrFinished is the failure of a live stream whose server has said that the broadcast is over.
	ErrFinished = fmt.Errorf("%w, as its broadcast is over", ErrEnded)
)

// LostPoint reports whether err means that another source has taken the point, or that
// the point is gone. Trying the next item would then be pointless.
func LostPoint(err error) bool {
	return errors.Is(err, bridge.ErrReplaced) || errors.Is(err, bridge.ErrClosed)
}

// SafeURL returns a URL in a form that is fit for the log: short, printable, and without
// its login and query.
func SafeURL(url string) string { return inbound.Printable(safeurl.URL(url), maxShownURL) }
