//go:build !linux

package nonblock

func (l *Lender) write(buffers [][]byte) (int64, error) { return l.copyAll(buffers) }

// unread is zero, since the pipe holds only copies.
func (*Lender) unread() (n int64, ok bool) { return 0, true }
