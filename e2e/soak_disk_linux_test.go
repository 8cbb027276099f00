//go:build slow

package e2e

import (
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// fillDisk lets no file of the server's grow: recordings, transcripts and the access log.
func (s *soak) fillDisk(length time.Duration) {
	defer s.book.allow(time.Now(), diskFull)
	var usual unix.Rlimit
	s.check("reading the limit", unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, nil, &usual))
	s.check("setting the limit", unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1 << 10, Max: usual.Max}, nil))
	s.until("the recorder says that it has failed", func() bool { r := s.state("live").Recording; return r != nil && r.Error != "" })
	time.Sleep(length)
	s.check("lifting the limit", unix.Prlimit(s.Process.Pid, unix.RLIMIT_FSIZE, &usual, nil))
	s.awaitRecording()
}

func (s *soak) awaitRecording() {
	s.until("live is recorded", func() bool { r := s.state("live").Recording; return r != nil && r.Error == "" && r.File != "" })
}

// readRecordings takes the files for one more player.
func (s *soak) readRecordings() *ledger {
	l := &ledger{name: "the recording of live", encoder: "live", excuses: bothTracks(liveSwitch, liveHang, diskFull)}
	l.excuses[repeated] = []harm{newRecorder}
	paths, _ := filepath.Glob(s.setup.path("recordings/*/*.asf")) // the pattern is good
	for i, path := range paths {
		r, err := asf.NewReader(strings.NewReader(s.setup.read(s.t, strings.TrimPrefix(path, s.setup.dir))))
		for err == nil {
			var f asf.Frame
			if f, err = r.ReadFrame(); err == nil && streamKinds[f.Stream] != "" {
				l.add(streamKinds[f.Stream], time.Duration(i)*time.Hour+f.Time, f.Data)
			}
		}
	}
	if !l.hasPassed(nil) {
		s.t.Error("nothing was recorded")
	}
	return l
}
