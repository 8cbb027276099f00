package module

import (
	"context"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// Points is the server's table of points. Its errors wrap bridge.ErrNoPoint and
// bridge.ErrOffAir where those apply. It is safe for concurrent use.
type Points interface {
	// Find returns the point with a name, which may be live or have a directory.
	Find(name string) (Point, error)
	// FolderOf returns the point whose directory would hold the file with a name, whether
	// or not that file exists.
	FolderOf(name string) (Point, bool)

	// Open returns a variant of a live point for a player. It starts a source that
	// connects on demand, and waits a while for it.
	Open(ctx context.Context, name string, v Variant) (*bridge.Stream, error)
	// OpenFile opens a file of a directory as it is stored.
	OpenFile(name string, player bridge.Peer) (bridge.File, error)
	// OpenClip opens a file of a directory to be transcoded for one player.
	OpenClip(ctx context.Context, name string, player bridge.Peer) (Clip, error)

	// Publish finds or creates the point of a publisher that the gate has admitted. The
	// publisher then claims the point. It calls release exactly once, when its session is
	// over; destroy asks for a point that a publisher created to be removed.
	Publish(PublishRequest) (point *bridge.Point, release func(destroy bool), err error)
	// ReportError notes why a publisher's session failed, for the API and the watch page.
	ReportError(name string, err error)
}

// OpenerOf returns the bridge.Opener of one variant of any point.
func OpenerOf(points Points, v Variant) bridge.Opener {
	return func(ctx context.Context, name string) (*bridge.Stream, error) { return points.Open(ctx, name, v) }
}

// ErrIsFolder means that a player asked for a point with a directory, and named no file.
var ErrIsFolder = fmt.Errorf("%w: this one is a folder, so add the name of a file in it", bridge.ErrNoPoint)

// PublishRequest names the point that a publisher wants.
type PublishRequest struct {
	// Point is a name as bridge.CleanName returns it.
	Point string
	// Template names the point to copy if Point does not exist. It may be empty.
	Template string
	// Temporary means that a point made from the template is not stored across restarts.
	Temporary bool
}

// RedirectError means that a point's settings send its publishers to another server.
type RedirectError struct{ URL string }

func (e *RedirectError) Error() string {
	return "the point's settings redirect its encoders to " + safeurl.URL(e.URL)
}

// Clip is a file that is transcoded for one player. Its methods are those of rtsp.Clip,
// which documents them.
type Clip interface {
	Format() *bridge.Format
	Duration() time.Duration
	Play(ctx context.Context, from time.Duration) (time.Duration, error)
	Read(ctx context.Context, until time.Duration) (*bridge.Packet, error)
	Close()
}

// Point is one publishing point. It stays the same across reloads until it is removed.
type Point interface {
	// Name is spelled as it was when the point was created.
	Name() string
	// Settings returns the point's settings in force.
	Settings() config.Point
	Status() Status
	// Renditions lists the point's renditions in the order of its settings. Which are active
	// is known once Points.Open has returned the Transcoded variant.
	Renditions() []Rendition
	Cues() *CueFeed
	// Caption shows text now. With a duration of zero, its length decides for how long.
	Caption(text string, duration time.Duration) error
	// Announce queues plain text to be spoken.
	Announce(text string) error
	// Removed is closed when the point leaves the table.
	Removed() <-chan struct{}
}

// Status is the state of a live point, as far as it concerns a viewer.
type Status struct {
	// Format is what the source sends. It is nil while the point is off the air.
	Format *bridge.Format
	// HasSource means that a source or a fallback is connected.
	HasSource bool
	// Pause is the likeliest reason, if a viewer gets nothing.
	Pause    Pause
	Captions CaptionState
}

// Pause is why a point has nothing to play.
type Pause int

// The reasons for a pause.
const (
	NoBroadcast Pause = iota // nothing has been sent lately
	Starting                 // a source has just connected
	Interrupted              // the source has stalled, failed or lost its connection
	Ended                    // the source has ended its broadcast
)

// CaptionState says whether a viewer can expect captions.
type CaptionState int

// The states of captions.
const (
	NoCaptions CaptionState = iota
	CaptionsAvailable
	CaptionsFailing // the speech recognizer can't be used
)
