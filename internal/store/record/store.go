package record

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/filelock"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// unixEpoch is 1970 on the clock of ASF's creation date (ASF 3.2).
	unixEpoch = 116444736000000000
	asfTick   = 100 * time.Nanosecond
	// maxNameTries bounds the search for a name that no other server has taken.
	maxNameTries = 100
)

// store creates the files in a point's folder, and counts what goes into them.
type store struct {
	folder string
	disk   disk
	named  time.Time // the time in the last name
	// mishap reports a problem with a file that has not stopped the recording.
	mishap func(err error, path string)

	files int
	bytes uint64
}

// create begins a file. Its time zero is start on the timeline, which is elapsed after the
// beginning of the content that source describes.
func (s *store) create(source *asf.Header, start, elapsed time.Duration) (*file, error) {
	handle, err := s.createNext()
	if err != nil {
		return nil, err
	}
	// Lock before writing the mark, so that no other server takes the file for an abandoned
	// one. On a file system without locks, no other server gets a lock either, and so leaves
	// the file alone.
	_ = filelock.TryLock(handle)
	header := fileHeader(source, elapsed, s.named)
	setMark(header, handle.Name())
	f, err := newFile(s, handle, header)
	if err != nil {
		unlockAndClose(handle)
		_ = os.Remove(handle.Name()) // the first error says more
		return nil, err
	}
	f.source, f.start = source, start
	s.files++
	return f, nil
}

// createNext creates an empty file, with a name that sorts after the last.
func (s *store) createNext() (handle *os.File, err error) {
	if err := os.MkdirAll(s.folder, 0o755); err != nil {
		return nil, err
	}
	for range maxNameTries {
		s.named = s.named.Add(time.Millisecond)
		if now := time.Now().Truncate(time.Millisecond); now.After(s.named) {
			s.named = now
		}
		handle, err = createExclusive(filepath.Join(s.folder, fileName(s.named)))
		if !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return handle, err
}

func createExclusive(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
}

// fileHeader returns the header of an unfinished file. It is a broadcast's header, so the
// file plays at any length (ASF 3.2).
func fileHeader(source *asf.Header, elapsed time.Duration, created time.Time) *asf.Header {
	h := source.AsBroadcast()
	_, _ = rand.Read(h.File.ID[:]) // it never fails
	h.File.Created = uint64(created.UnixNano()/int64(asfTick) + unixEpoch)
	h.File.PacketSize = packetSizeFor(source.File.PacketSize)
	if elapsed > 0 {
		h.Scripts = slices.Clone(h.Scripts)
		for i := range h.Scripts {
			h.Scripts[i].Time -= elapsed
		}
		h.Scripts = slices.DeleteFunc(h.Scripts, func(c asf.ScriptCommand) bool { return c.Time < h.File.Preroll })
	}
	return h
}
