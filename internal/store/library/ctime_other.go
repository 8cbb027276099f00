//go:build !unix

package library

import "os"

// changeTime returns 0. Windows finds a name in any letter case by itself.
func changeTime(*os.File) int64 { return 0 }
