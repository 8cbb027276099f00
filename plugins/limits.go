package plugins

import "time"

// Limits on every guest. Time and memory can be set in a Spec.
const (
	defaultTimeLimit   = 50 * time.Millisecond
	defaultMemoryLimit = 64 << 20
	initTimeLimit      = time.Second

	maxCodeSize  = 32 << 20
	maxTableSize = 1 << 17
	// maxStackSlots counts the 8-byte locals of the calls in progress.
	maxStackSlots = 512 << 10

	// What one call may send on.
	maxEmitted      = 256
	maxEmittedBytes = 16 << 20
	maxTimeShift    = time.Minute
	maxCueSize      = 4 << 10
	maxCueDuration  = time.Minute

	maxMetadataSize    = 64 << 10
	maxMetadataEntries = 1024

	maxLogLine     = 1 << 10
	logBurst       = 50
	logLinesPerSec = 10
	maxMetrics     = 64
	maxMetricName  = 64
)

const (
	// fuelSlice is how many instructions run between two looks at the clock: well
	// under a millisecond's worth. The Go runtime can get in only then.
	fuelSlice = 1_000_000
	// maxCharge is the most that one slice costs. A longer one was not running all
	// that time, and a busy machine must not fail a healthy guest.
	maxCharge = 10 * time.Millisecond
)

// budget is the time that a call has left. The clock starts when the guest first
// comes back to the host, so a short call never reads it.
type budget struct {
	limit, spent time.Duration
	last         time.Time
}

// charge adds the time since the last charge, and reports whether any is left.
func (b *budget) charge() bool {
	now := time.Now()
	if !b.last.IsZero() {
		b.spent += min(now.Sub(b.last), maxCharge, b.limit/4)
	}
	b.last = now
	return b.spent <= b.limit
}

// sleep waits for d, or reports at once that this would overrun the limit.
func (b *budget) sleep(d time.Duration) bool {
	if d > b.limit-b.spent {
		return false
	}
	time.Sleep(d)
	b.spent, b.last = b.spent+d, time.Now()
	return true
}
