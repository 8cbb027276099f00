package record

import "time"

// retention says which recordings are kept. The zero value keeps all.
type retention struct {
	keep    time.Duration
	maxSize int64
}

// loosest returns the retention that keeps whatever either of two would, limit by limit.
func loosest(a, b retention) retention {
	return retention{keep: looser(a.keep, b.keep), maxSize: looser(a.maxSize, b.maxSize)}
}

// looser returns the greater of two limits, where zero means no limit.
func looser[T ~int64](a, b T) T {
	if a == 0 || b == 0 {
		return 0
	}
	return max(a, b)
}

// expire calls remove for each recording that r does not keep at the given time, and returns
// the others. The list must have the oldest first. The remove function reports whether the
// file is gone.
func (r retention) expire(list []recording, at time.Time, remove func(recording) bool) (kept []recording) {
	total := int64(0)
	for _, file := range list {
		total += file.Size()
	}
	for i, file := range list {
		old := r.keep > 0 && at.Sub(file.ModTime()) > r.keep
		surplus := r.maxSize > 0 && total > r.maxSize && i < len(list)-1
		if !old && !surplus {
			kept = append(kept, file)
		} else if remove(file) {
			total -= file.Size()
		}
	}
	return kept
}
