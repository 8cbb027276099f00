package media

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const maxUnread = time.Minute

// Inbox is a Sink that buffers the latest minute of audio for a reader.
type Inbox struct {
	// Ready receives a value when there may be audio to take.
	Ready chan struct{}

	limit   int
	mu      sync.Mutex
	samples []int16
}

// NewInbox returns an empty inbox for audio at the given sample rate.
func NewInbox(rate int) *Inbox {
	return &Inbox{Ready: make(chan struct{}, 1), limit: pcm.Count(maxUnread, rate)}
}

// Audio appends samples.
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

// Key ignores the key, since a synthesizer sends no DTMF.
func (*Inbox) Key(byte) {}

// Bye does nothing, since an MRCP event marks the end of speech.
func (*Inbox) Bye() {}

// Take returns all that is unread, or nil.
func (b *Inbox) Take() []int16 {
	b.mu.Lock()
	defer b.mu.Unlock()
	samples := b.samples
	b.samples = nil
	return samples
}
