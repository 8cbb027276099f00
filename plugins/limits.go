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

	// Limits on the output of one call.
	maxEmitted      = 256
	maxEmittedBytes = 16 << 20
	maxTimeShift    = time.Minute
	maxCueSize      = 4 << 10
	maxCueDuration  = time.Minute

	// maxWaitingCues bounds the cues that wait for a stage's next picture or sound.
	maxWaitingCues = 64

	maxMetadataSize    = 64 << 10
	maxMetadataEntries = 1024

	maxLogLine     = 1 << 10
	logBurst       = 50
	logLinesPerSec = 10
	maxMetrics     = 64
	maxMetricName  = 64
)

const (
	// fuelSlice is how many instructions run between two checks of the clock,
	// which takes well under a millisecond. The Go runtime can preempt a guest
	// only at those checks.
	fuelSlice = 1_000_000
	// maxCharge is the most time that one slice is charged. A slice that took
	// longer was descheduled, and a busy machine must not fail a healthy guest.
	maxCharge = 10 * time.Millisecond
)

// budget is the time limit of a call, and how much of it is spent. The clock
// starts at the guest's first call to the host, so a short call never reads it.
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

// sleep waits for d. It returns false at once if that would exceed the limit.
func (b *budget) sleep(d time.Duration) bool {
	if d > b.limit-b.spent {
		return false
	}
	time.Sleep(d)
	b.spent, b.last = b.spent+d, time.Now()
	return true
}
