package record

import (
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"
)

const (
	sweepEvery = time.Minute
	// maxListed bounds the files that are named when retention is about to tighten.
	maxListed = 100
)

// janitor maintains a point's folder. It deletes the recordings that exceed the retention
// limits, and finishes those that a failure left unfinished.
type janitor struct {
	folder string
	log    *slog.Logger
	disk   disk
	calls  chan struct{}

	// set is the configured retention, which takes effect at from. Until then, files that the
	// earlier retention would keep are kept too.
	set, earlier retention
	from         time.Time
	expiring     atomic.Int64 // how many files will be deleted at from
	// finished caches which files are finished, to save reading each header at each sweep. A
	// file's header is always read again before it is deleted.
	finished map[string]stamp
}

// stamp changes when a file does.
type stamp struct{ size, modified int64 }

// recording is a file that bears the mark.
type recording struct {
	fs.FileInfo
	path     string
	finished bool
}

func newJanitor(folder string, opts Options, d disk) *janitor {
	return &janitor{
		folder: folder, log: opts.Logger, disk: d, calls: make(chan struct{}, 1),
		set: retention{keep: opts.Keep, maxSize: opts.MaxSize}, from: opts.RetentionFrom,
	}
}

// inForce returns the retention that a sweep would apply now.
func (j *janitor) inForce() retention {
	if time.Now().Before(j.from) {
		return loosest(j.set, j.earlier)
	}
	return j.set
}

// requestSweep asks for a sweep, and does not wait for it.
func (j *janitor) requestSweep() { signal(j.calls) }

// close ends run, after the sweeps that have been requested.
func (j *janitor) close() { close(j.calls) }

func (j *janitor) run() {
	tick := time.NewTicker(sweepEvery)
	defer tick.Stop()
	for open := true; open; {
		j.sweep()
		select {
		case _, open = <-j.calls:
		case <-tick.C:
		}
	}
}

func (j *janitor) sweep() {
	inForce := j.inForce()
	kept := inForce.expire(j.list(), time.Now(), j.delete)
	for _, r := range kept {
		if !r.finished {
			repair(j.disk, r.path, j.log)
		}
	}
	var expiring []string
	if inForce != j.set {
		j.set.expire(kept, j.from, func(r recording) bool {
			if r.finished {
				expiring = append(expiring, r.path)
			}
			return r.finished
		})
	}
	if before := j.expiring.Swap(int64(len(expiring))); before == 0 && len(expiring) > 0 {
		j.announce(expiring)
	}
}

// delete reports whether the recording is gone.
func (j *janitor) delete(r recording) bool {
	err := remove(r.path)
	if err == nil {
		j.log.Info("deleted an old recording", "file", r.path)
	} else if worthLogging(err) {
		j.log.Error("can't delete an old recording", "error", err)
	}
	return err == nil || os.IsNotExist(err) // another server may have been first
}

// announce logs the files that the configured retention will delete.
func (j *janitor) announce(paths []string) {
	j.log.Warn("a reload has tightened retention, and recordings will be deleted; to keep them, raise record.keep or record.max_size in time",
		"files", len(paths), "at", j.from.Truncate(time.Second), "oldest", paths[0], "newest", paths[len(paths)-1])
	for _, path := range paths[:min(len(paths), maxListed)] {
		j.log.Info("a recording will be deleted", "file", path)
	}
}

// list returns the folder's recordings, oldest first.
func (j *janitor) list() (list []recording) {
	entries, err := candidates(j.folder)
	if worthLogging(err) {
		j.log.Warn("can't list the recordings", "error", err)
	}
	finished := make(map[string]stamp, len(entries))
	for _, e := range entries {
		path := filepath.Join(j.folder, e.Name())
		info, err := os.Lstat(path) // on Windows, a listing has stale sizes of open files
		if err != nil {
			continue
		}
		r, now := recording{FileInfo: info, path: path}, stamp{info.Size(), info.ModTime().UnixNano()}
		r.finished = j.finished[e.Name()] == now
		if !r.finished {
			if r.finished, err = inspect(path); err != nil {
				continue
			}
		}
		if r.finished {
			finished[e.Name()] = now
		}
		list = append(list, r)
	}
	j.finished = finished
	return list
}

// remove deletes a file if it bears the mark and nobody is writing it.
func remove(path string) error {
	finished, err := inspect(path)
	if err != nil {
		return err
	}
	if !finished {
		handle, err := openLocked(path)
		if err != nil {
			return err
		}
		unlockAndClose(handle) // Windows cannot delete an open file, and no recorder reopens one
	}
	return os.Remove(path)
}
