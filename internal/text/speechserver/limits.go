package speechserver

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	maxAudioSize = 32 << 20 // of a WAV file from an engine
	maxTextSize  = 1 << 20  // of any other response
	// engineTimeout is for one HTTP request or one run of a synthesizer.
	engineTimeout = 30 * time.Second
)

var errTimeout = fmt.Errorf("no answer within %v", engineTimeout)

// semaphore limits concurrency to its capacity.
type semaphore chan struct{}

func (t semaphore) acquire(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (t semaphore) release() { <-t }

// checkSpeed allows zero, which is the normal speed.
func checkSpeed(speed, slowest, fastest float64) error {
	if speed == 0 || (speed >= slowest && speed <= fastest) {
		return nil
	}
	return fmt.Errorf("speed %g is %w: the range is %g to %g", speed, mrcp.ErrUnsupported, slowest, fastest)
}

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	b, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if len(b) > limit {
		return nil, fmt.Errorf("the answer is over the limit of %d MiB", limit>>20)
	}
	return b, err
}
