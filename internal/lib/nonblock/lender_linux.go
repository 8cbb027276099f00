package nonblock

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

func (l *Lender) write(buffers [][]byte) (written int64, err error) {
	p, ok := l.copier.(*pipe)
	if !ok || l.refused {
		return l.copyAll(buffers)
	}
	for left := vectorsFrom(buffers, 0); len(left) > 0; left = vectorsFrom(buffers, written) {
		var n uintptr
		var errno syscall.Errno
		err := p.raw.Write(func(fd uintptr) bool {
			n, _, errno = syscall.RawSyscall6(unix.SYS_VMSPLICE, fd, uintptr(unsafe.Pointer(&left[0])), uintptr(len(left)), unix.SPLICE_F_NONBLOCK, 0, 0)
			return errno != unix.EAGAIN
		})
		switch {
		case err == nil && errno == 0:
			written += int64(n)
			continue
		case err == nil && l.written+written == 0: // Some containers forbid the call.
			l.refused = true
			return l.copyAll(buffers)
		case err == nil:
			err = errno
		}
		return written, &os.PathError{Op: "write", Path: p.name, Err: err}
	}
	return written, nil
}

// vectorsFrom describes the bytes of buffers that come after the first skip.
func vectorsFrom(buffers [][]byte, skip int64) (vectors []unix.Iovec) {
	for _, b := range buffers {
		if rest := b[min(skip, int64(len(b))):]; len(rest) > 0 {
			vector := unix.Iovec{Base: &rest[0]}
			vector.SetLen(len(rest))
			vectors = append(vectors, vector)
		}
		skip = max(skip-int64(len(b)), 0)
	}
	return vectors
}

// unread returns how many of the bytes in the pipe may be lent ones.
func (l *Lender) unread() (n int64, ok bool) {
	p, lends := l.copier.(*pipe)
	if !lends || l.refused {
		return 0, true
	}
	var count int32
	var errno syscall.Errno
	err := p.raw.Control(func(fd uintptr) {
		_, _, errno = syscall.RawSyscall(unix.SYS_IOCTL, fd, unix.TIOCINQ, uintptr(unsafe.Pointer(&count)))
	})
	return int64(count), err == nil && errno == 0
}
