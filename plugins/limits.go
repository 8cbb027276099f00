package plugins

import "time"

// Limits on every guest. Time and memory can be set in a Spec.
const (
	defaultTimeLimit   = 50 * time.Millisecond
	defaultMemoryLimit = 64 << 20
	initTimeLimit      = time.Second

	// The Picture stage adds to the limits, in proportion to the picture: time for
	// each pixel, and memory for several pictures.
	timePerPixel     = 100 * time.Nanosecond
	picturesInMemory = 8
	maxPixels        = 4096 * 2304

	maxFiles    = 16
	maxFileSize = 4 << 20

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
	maxEventText   = 512
	eventBurst     = 10
	eventsPerSec   = 1
)

// pictureRoom is the memory that a plugin gets for pictures with so many pixels,
// in whole MiB.
func pictureRoom(pixels int) int {
	const mebibyte = 1 << 20
	return (picturesInMemory*pixels*3/2 + mebibyte - 1) / mebibyte * mebibyte
}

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
