package captions

import (
	"slices"
	"sync"
)

const maxRecent = 200

// Feed is a point's latest cues, for any number of followers. It can outlast the
// Captions that write to it. Its zero value is empty, and it is safe for
// concurrent use.
type Feed struct {
	mu     sync.Mutex
	recent []Cue
	count  uint64        // of all that there have been
	more   chan struct{} // nil while nobody waits
}

// Add appends a cue, and never waits for a follower.
func (f *Feed) Add(cue Cue) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.recent = append(f.recent[max(len(f.recent)+1-maxRecent, 0):], cue)
	if f.count++; f.more != nil {
		close(f.more)
		f.more = nil
	}
}

// Recent returns the latest cues, oldest first.
func (f *Feed) Recent() []Cue {
	cues, _, _ := f.Since(0)
	return cues
}

// Since returns the cues from a cursor on, as far as they are still kept; zero is
// the first cursor. It also returns the cursor that follows them, and a channel
// that is closed when there is a cue there.
func (f *Feed) Since(cursor uint64) (cues []Cue, next uint64, more <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.more == nil {
		f.more = make(chan struct{})
	}
	unread := int(min(f.count-min(cursor, f.count), uint64(len(f.recent))))
	return slices.Clone(f.recent[len(f.recent)-unread:]), f.count, f.more
}
