package nonblock

import (
	"io"
	"os"
)

// Lender writes large buffers to a pipe. On Linux it lends their pages to the pipe, which
// saves a copy. A buffer must therefore stay unchanged until the reader has read it.
// One goroutine uses a Lender.
type Lender struct {
	copier  io.Writer
	refused bool  // the system lends no pages
	written int64 // in all
	loans   []loan
}

// loan is the buffers of one call. The size of the pipe bounds how many are out.
type loan struct {
	buffers [][]byte // kept from the garbage collector, which would reuse the pages
	end     int64    // the value of written after them
	done    func()
}

// NewLender returns a Lender for the writing end of an os.Pipe.
func NewLender(file *os.File) *Lender { return &Lender{copier: Pipe(file)} }

// Lend writes the buffers in order, and calls done once they may be changed. That is in this
// call, in a later one, or in Reclaim, even if Lend has failed.
func (l *Lender) Lend(done func(), buffers ...[]byte) error {
	n, err := l.write(buffers)
	l.written += n
	l.loans = append(l.loans, loan{buffers, l.written, done})
	if unread, ok := l.unread(); ok {
		l.reclaimUpTo(l.written - unread)
	}
	return err
}

// Reclaim ends all loans. Call it only when nothing will read the pipe again.
func (l *Lender) Reclaim() { l.reclaimUpTo(l.written) }

func (l *Lender) reclaimUpTo(read int64) {
	for len(l.loans) > 0 && l.loans[0].end <= read {
		l.loans[0].done()
		l.loans[0] = loan{}
		l.loans = l.loans[1:]
	}
}

// copyAll writes the buffers in the ordinary way.
func (l *Lender) copyAll(buffers [][]byte) (written int64, err error) {
	for _, b := range buffers {
		n, err := l.copier.Write(b)
		if written += int64(n); err != nil {
			return written, err
		}
	}
	return written, nil
}
