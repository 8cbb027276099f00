package module

import (
	"slices"
	"sync"
	"time"
)

// MaxRecentCues is how many cues a CueFeed keeps.
const MaxRecentCues = feedLength

const feedLength = 200

// Cue is a caption.
type Cue struct {
	Time     time.Duration // on the point's timeline
	Duration time.Duration
	Text     string    // one line, not empty
	At       time.Time // when it was added
}

// Event is something that one of a point's plugins has noticed.
type Event struct {
	Plugin string // the name of its file
	Name   string
	Text   string        // one line, which may be empty
	Time   time.Duration // on the point's timeline
	At     time.Time     // when it was added
	// DroppedBefore counts the plugin's events since its previous one that were beyond the
	// rate limit.
	DroppedBefore uint64
}

// CueFeed holds a point's cues. It lasts across reloads.
type CueFeed = Feed[Cue]

// EventFeed holds the events of a point's plugins. It lasts across reloads.
type EventFeed = Feed[Event]

// Feed holds a point's latest 200 cues or events for any number of readers. Its zero value
// is empty, and it is safe for concurrent use.
type Feed[T Cue | Event] struct {
	mu     sync.Mutex
	recent []T
	count  uint64        // of all items so far
	more   chan struct{} // nil while nobody waits
}

// Add appends an item, and never waits for a reader.
func (f *Feed[T]) Add(item T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.recent = append(f.recent[max(len(f.recent)+1-feedLength, 0):], item)
	f.count++
	if f.more != nil {
		close(f.more)
		f.more = nil
	}
}

// Recent returns the items that are kept, oldest first.
func (f *Feed[T]) Recent() []T { return f.Latest(feedLength) }

// Latest returns the last n items at most, oldest first.
func (f *Feed[T]) Latest(n int) []T {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.recent[max(len(f.recent)-n, 0):])
}

// Since returns the items from a cursor on, as far as they are still kept; zero is
// the first cursor. It also returns the cursor that follows them, and a channel
// that is closed when there is an item there.
func (f *Feed[T]) Since(cursor uint64) (items []T, next uint64, more <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.more == nil {
		f.more = make(chan struct{})
	}
	unread := int(min(f.count-min(cursor, f.count), uint64(len(f.recent))))
	return slices.Clone(f.recent[len(f.recent)-unread:]), f.count, f.more
}
