// Package appendfile appends records to text files, and leaves no partial record behind
// when the disk is full.
package appendfile

import (
	"os"
	"slices"
)

// Write appends records to f, which was opened with os.O_APPEND. If the file is empty,
// header goes first.
//
// A write that fails is undone, so that the caller can retry it. Where that is impossible,
// as in a pipe or an append-only file, the bytes that were written stay.
func Write(f *os.File, header, records []byte) error {
	before, err := f.Stat()
	if err != nil {
		return err
	}
	if before.Mode().IsRegular() && before.Size() == 0 {
		records = slices.Concat(header, records)
	}
	n, err := f.Write(records)
	if err != nil && n > 0 {
		// Another process may have appended too, or the name may now refer to another
		// file.
		if now, err := os.Stat(f.Name()); err == nil && os.SameFile(before, now) && now.Size() == before.Size()+int64(n) {
			// Truncate by name: on Windows, a handle that is open for appending can't
			// truncate.
			_ = os.Truncate(f.Name(), before.Size())
		}
	}
	return err
}
