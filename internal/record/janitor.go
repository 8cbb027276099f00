package record

import (
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const sweepEvery = time.Minute

// janitor looks after a point's folder: it deletes the recordings that retention
// has no room for, and finishes those that a failure left.
type janitor struct {
	folder string
	opts   Options
	disk   disk
	calls  chan struct{}
	// finished saves reading each header at each sweep. Nothing is deleted on its word.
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
	return &janitor{folder: folder, opts: opts, disk: d, calls: make(chan struct{}, 1)}
}

// call asks for a sweep, and does not wait for it.
func (j *janitor) call() { signal(j.calls) }

// close ends run, once that has answered the calls so far.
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
	list := j.list()
	total := int64(0)
	for _, r := range list {
		total += r.Size()
	}
	for i, r := range list {
		old := j.opts.Keep > 0 && time.Since(r.ModTime()) > j.opts.Keep
		surplus := j.opts.MaxSize > 0 && total > j.opts.MaxSize && i < len(list)-1
		if !old && !surplus {
			if !r.finished {
				repair(j.disk, r.path, j.opts.Logger)
			}
		} else if err := remove(r.path); err == nil {
			total -= r.Size()
			j.opts.Logger.Info("deleted an old recording", "file", r.path)
		} else if remarkable(err) {
			j.opts.Logger.Error("can't delete an old recording", "error", err)
		} else if os.IsNotExist(err) {
			total -= r.Size() // another server was first
		}
	}
}

// list returns the folder's recordings, oldest first.
func (j *janitor) list() (list []recording) {
	entries, err := candidates(j.folder)
	if remarkable(err) {
		j.opts.Logger.Warn("can't list the recordings", "error", err)
	}
	finished := make(map[string]stamp, len(entries))
	for _, e := range entries {
		path := filepath.Join(j.folder, e.Name())
		info, err := os.Lstat(path) // on Windows, a listing has stale sizes of open files
		if err != nil {
			continue
		}
		r, now := recording{FileInfo: info, path: path}, stamp{info.Size(), info.ModTime().UnixNano()}
		if r.finished = j.finished[e.Name()] == now; !r.finished {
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
		handle, err := seize(path)
		if err != nil {
			return err
		}
		release(handle) // Windows deletes no open file, and no recorder takes one up again
	}
	return os.Remove(path)
}
