package module

import (
	"slices"
	"sync"
	"time"
)

// MaxRecentCues is how many cues a CueFeed keeps.
const MaxRecentCues = 200

// Cue is a caption.
type Cue struct {
	Time     time.Duration // on the point's timeline
	Duration time.Duration
	Text     string    // one line, not empty
	At       time.Time // when it was added
}

// CueFeed holds a point's latest cues for any number of readers. Its zero value is
// empty, and it is safe for concurrent use.
type CueFeed struct {
	mu     sync.Mutex
	recent []Cue
	count  uint64        // of all cues so far
	more   chan struct{} // nil while nobody waits
}

// Add appends a cue, and never waits for a reader.
func (f *CueFeed) Add(cue Cue) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.recent = append(f.recent[max(len(f.recent)+1-MaxRecentCues, 0):], cue)
	if f.count++; f.more != nil {
		close(f.more)
		f.more = nil
	}
}

// Recent returns the latest cues, oldest first.
func (f *CueFeed) Recent() []Cue {
	cues, _, _ := f.Since(0)
	return cues
}

// Since returns the cues from a cursor on, as far as they are still kept; zero is
// the first cursor. It also returns the cursor that follows them, and a channel
// that is closed when there is a cue there.
func (f *CueFeed) Since(cursor uint64) (cues []Cue, next uint64, more <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.more == nil {
		f.more = make(chan struct{})
	}
	unread := int(min(f.count-min(cursor, f.count), uint64(len(f.recent))))
	return slices.Clone(f.recent[len(f.recent)-unread:]), f.count, f.more
}
