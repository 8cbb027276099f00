package media

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const maxUnread = time.Minute

// Inbox is a Sink that keeps the newest minute of sound for a reader.
type Inbox struct {
	// Ready gets a value when there may be sound to take.
	Ready chan struct{}

	limit   int
	mu      sync.Mutex
	samples []int16
}

// NewInbox returns an empty inbox for sound at a rate.
func NewInbox(rate int) *Inbox {
	return &Inbox{Ready: make(chan struct{}, 1), limit: pcm.Count(maxUnread, rate)}
}

// Audio adds sound.
func (b *Inbox) Audio(samples []int16) {
	b.mu.Lock()
	b.samples = append(b.samples, samples...)
	b.samples = b.samples[max(0, len(b.samples)-b.limit):]
	b.mu.Unlock()
	select {
	case b.Ready <- struct{}{}:
	default:
	}
}

// Key drops the key: a synthesizer has none to send.
func (*Inbox) Key(byte) {}

// Goodbye changes nothing: an event tells when speech is over.
func (*Inbox) Goodbye() {}

// Take returns all that is unread, or nil.
func (b *Inbox) Take() []int16 {
	b.mu.Lock()
	defer b.mu.Unlock()
	samples := b.samples
	b.samples = nil
	return samples
}
