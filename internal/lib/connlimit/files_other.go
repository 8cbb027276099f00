//go:build !unix

package connlimit

import "math"

// OpenFiles returns how many files and sockets the process may have open, which this
// system does not limit.
func OpenFiles() int { return math.MaxInt32 }
