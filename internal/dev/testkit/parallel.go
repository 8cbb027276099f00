package testkit

import (
	"flag"
	"runtime"
	"strconv"
)

// RaiseParallelism lets several parallel tests run on each core, unless -parallel is given.
// Call it in the TestMain of a package whose tests mostly wait for real time to pass.
func RaiseParallelism() {
	// The command line is parsed later, and so overrides this.
	if err := flag.Set("test.parallel", strconv.Itoa(4*runtime.GOMAXPROCS(0))); err != nil {
		panic(err)
	}
}
