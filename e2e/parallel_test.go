package e2e

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// A pool limits how many tests of one kind run at once. Each parallel test joins exactly
// one, so a test that waits for a browser takes no slot from the other tests. The
// duration that "go test -v" prints for a test includes its wait for a slot.
type pool chan struct{}

var (
	// ordinaryTests mostly wait for real time to pass, so there are several slots for each core.
	ordinaryTests pool
	// browserTests run one at a time. A browser takes most of a core, and several would
	// starve the streams that they play.
	browserTests = make(pool, 1)
	// embeddedTests run one at a time. The embedded engine takes a core for a second to
	// start, and a point starts three.
	embeddedTests = make(pool, 1)
)

// createPools gives ordinaryTests the size that -parallel asks for, if it is set, and lifts
// the testing package's own limit, which would count the tests that wait for a pool.
func createPools() {
	size := min(5*runtime.GOMAXPROCS(0), 32)
	flag.Visit(func(f *flag.Flag) {
		if n, err := strconv.Atoi(f.Value.String()); f.Name == "test.parallel" && err == nil {
			size = max(n, 1)
		}
	})
	ordinaryTests = make(pool, size)
	if err := flag.Set("test.parallel", "10000"); err != nil {
		panic(err)
	}
}

// parallel is what an ordinary test calls in place of t.Parallel.
func parallel(t *testing.T) { ordinaryTests.join(t) }

// slotHolders maps the name of each running test to the function that frees its slot.
var slotHolders sync.Map

// join makes a test parallel, and waits for a free slot, which the test holds until it ends.
func (p pool) join(t *testing.T) {
	t.Parallel()
	// A parallel subtest starts once its parent's function has returned, so the parent
	// has no more use for its slot. If it kept that, parents could fill the pool and deadlock.
	parent, _, _ := strings.Cut(t.Name(), "/")
	if free, ok := slotHolders.LoadAndDelete(parent); ok {
		free.(func())()
	}
	p.acquire()
	free := sync.OnceFunc(func() { <-p })
	slotHolders.Store(t.Name(), free)
	t.Cleanup(func() {
		slotHolders.Delete(t.Name())
		free()
	})
}

// starting lets one ordinary test start at a time, so that each sees the load of those before it.
var starting sync.Mutex

// acquire takes a slot. While the machine is overloaded, an ordinary test starts only if fewer
// than four others run. A busy machine thus makes the run longer instead of starving tests.
func (p pool) acquire() {
	if p == ordinaryTests {
		starting.Lock()
		defer starting.Unlock()
		for len(p) >= 4 {
			time.Sleep(50 * time.Millisecond)
			if !overloaded() {
				break
			}
		}
	}
	p <- struct{}{}
}

// overloaded reports whether more than three threads for each core are ready to run.
// Only Linux tells that.
func overloaded() bool {
	loadavg, _ := os.ReadFile("/proc/loadavg") // such as "0.20 0.18 0.12 1/80 11206"
	var runnable int
	_, err := fmt.Sscanf(string(loadavg), "%s %s %s %d/", new(string), new(string), new(string), &runnable)
	return err == nil && runnable > 3*runtime.NumCPU()
}
