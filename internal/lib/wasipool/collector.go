package wasipool

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// Starting an instance makes garbage, and running one makes next to none.
	garbageLimit       = 16 << 20
	garbageCheckPeriod = time.Second
	// Instances are held for at most minPause while the others finish what they are doing. If
	// that is not enough, as on a busy machine, both it and the time between tries double.
	minPause     = 20 * time.Millisecond
	maxDoublings = 5
	// At heapLimit the runtime collects by itself, at the risk of stalling.
	heapLimit = 1 << 30
)

// collector runs a worker's garbage collections in place of the runtime.
//
// A collection stops the world, and Go can't stop compiled WebAssembly. If one began while
// an instance was spinning, all the others would wait for ever. So the collector holds each
// instance at its next call to the host, and collects only if all of them get there in time.
type collector struct {
	// running has a unit taken for each instance that may be in compiled code.
	running *semaphore.Weighted
}

func newCollector() *collector {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(heapLimit)
	debug.FreeOSMemory()
	return &collector{running: semaphore.NewWeighted(maxInstances)}
}

func (c *collector) enter() { _ = c.running.Acquire(context.Background(), 1) }
func (c *collector) leave() { c.running.Release(1) }

func (c *collector) run() {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	allocated := func() uint64 {
		metrics.Read(sample) // unlike ReadMemStats, it does not stop the world
		return sample[0].Value.Uint64()
	}
	for collected, failures := allocated(), 0; ; {
		time.Sleep(garbageCheckPeriod << failures)
		switch {
		case allocated()-collected < garbageLimit:
		case c.collect(minPause << failures):
			collected, failures = allocated(), 0
		default:
			failures = min(failures+1, maxDoublings)
		}
	}
}

// collect collects, and reports true, if every instance leaves compiled code within pause.
func (c *collector) collect(pause time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), pause)
	defer cancel()
	if c.running.Acquire(ctx, maxInstances) != nil {
		return false
	}
	defer c.running.Release(maxInstances)
	debug.FreeOSMemory()
	return true
}
