//go:build unix

package wasipool

import "golang.org/x/sys/unix"

// reserve returns addresses with no memory behind them, or nil.
func reserve(size int) []byte {
	b, _ := unix.Mmap(-1, 0, size, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	return b
}

func commit(b []byte) error { return unix.Mprotect(b, unix.PROT_READ|unix.PROT_WRITE) }

func unreserve(b []byte) { _ = unix.Munmap(b) }
