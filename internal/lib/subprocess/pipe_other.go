//go:build !linux

package subprocess

import "os"

// EnlargePipe does nothing, since only Linux can resize a pipe.
func EnlargePipe(*os.File) {}
