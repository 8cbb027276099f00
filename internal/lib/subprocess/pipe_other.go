//go:build !linux

package subprocess

import "os"

// enlarge does nothing, since only Linux can resize a pipe.
func enlarge(*os.File) {}
