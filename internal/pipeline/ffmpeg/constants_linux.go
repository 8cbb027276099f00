//go:build !noembed

package ffmpeg

import (
	"fmt"
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// dropConstants takes the program's constants out of its resident memory, and so the 8 MB
// of compressed FFmpeg that were read at startup. The kernel maps a page again if it is used.
func dropConstants() {
	constant := uintptr(unsafe.Pointer(unsafe.StringData(childCommand)))
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var start, end uintptr
	var access string
	for line := range strings.Lines(string(mappings)) {
		if start <= constant && constant < end {
			// A page that has been changed, as by relocation, is anonymous and must be kept.
			if changed, ok := strings.CutPrefix(line, "Anonymous:"); ok {
				if access == "r--p" && strings.TrimSpace(changed) == "0 kB" {
					_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED)
				}
				return
			}
		} else if _, err := fmt.Sscanf(line, "%x-%x %s", &start, &end, &access); err != nil {
			start, end = 0, 0
		}
	}
}
