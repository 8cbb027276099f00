package record

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// A packet reaches its file within maxHold plus flushEvery. Together they are under a
	// second, which is the most that a crash may lose.
	flushEvery = 200 * time.Millisecond
	// checkEvery is how often the open files are looked for on the disk.
	checkEvery = time.Second
	// remindEvery is how often a failure that lasts is logged again.
	remindEvery = time.Minute
	// A sweep is requested each time that MaxSize/sweepsPerMaxSize bytes have been written.
	sweepsPerMaxSize = 16
)

// A source that is ahead of real time is slowed for the recorder, so only a slow disk causes
// a gap.
var errGap = errors.New("the recording has a gap: the disk has not kept up with the stream")

// writer owns a recorder's open files. It feeds the segmenter, and pauses for a while after
// a failure.
type writer struct {
	store   *store
	opts    Options
	log     *slog.Logger
	janitor *janitor
	report  func(Status)

	segmenter *segmenter
	swept     uint64 // store.bytes when a sweep was last requested

	err      error
	failed   time.Time
	reminded time.Time
	paused   bool
	hasVideo bool // video has come during the pause

	// restoreErr says why an open file that has vanished can't be restored. The file is still
	// written to.
	restoreErr error
	mishap     error
	mishapAt   time.Time
}

func newWriter(s *store, opts Options, j *janitor, report func(Status)) *writer {
	w := &writer{store: s, opts: opts, log: opts.Logger, janitor: j, report: report}
	w.segmenter, s.mishap = newSegmenter(s, opts, w.finished), w.noteMishap
	return w
}

func (w *writer) run(q *queue) {
	tick := time.NewTicker(flushEvery)
	defer tick.Stop()
	checks := time.NewTicker(checkEvery)
	defer checks.Stop()
	for {
		select {
		case i, ok := <-q.items:
			if !ok {
				return
			}
			q.taken(i)
			w.check(w.take(i))
		case now := <-tick.C:
			w.check(w.flush(now))
		case <-checks.C:
			checks.Reset(w.checkFiles())
		}
		if written := w.store.bytes - w.swept; w.opts.MaxSize > 0 && written > uint64(w.opts.MaxSize/sweepsPerMaxSize) {
			w.swept = w.store.bytes
			w.janitor.requestSweep()
		}
		w.report(Status{
			File: w.segmenter.path(), Files: w.store.files, Bytes: w.store.bytes,
			Err: cmp.Or(w.err, w.restoreErr), Mishap: w.mishap, MishapAt: w.mishapAt,
		})
	}
}

// checkFiles returns when to check again. A file that can't be restored stays open,
// since the next try may work.
func (w *writer) checkFiles() time.Duration {
	err := w.segmenter.check()
	if err != nil && w.restoreErr == nil {
		w.log.Error("the recording will be lost unless its folder can be written to again", "file", w.segmenter.path(), "error", err)
	}
	w.restoreErr = err
	if err != nil {
		return w.store.disk.retryAfter // a try may copy the whole file
	}
	return checkEvery
}

func (w *writer) noteMishap(err error, path string) {
	w.log.Error("the recording was disturbed, and goes on", "file", path, "error", err)
	w.mishap, w.mishapAt = err, time.Now()
}

func (w *writer) take(i item) error {
	if i.packet == nil {
		return w.segmenter.end()
	}
	if w.paused && !w.resumes(i) {
		return nil
	}
	if i.skipped {
		w.noteMishap(errGap, w.segmenter.path())
	}
	return w.segmenter.write(i.format, i.packet)
}

// resumes ends a pause that has lasted long enough, at a keyframe if there is video.
func (w *writer) resumes(i item) bool {
	track, _ := i.format.Track(i.packet.Track)
	video := track.Kind == bridge.Video
	w.hasVideo = w.hasVideo || video
	w.paused = time.Since(w.failed) < w.store.disk.retryAfter || w.hasVideo && (!video || !i.packet.Key)
	if time.Since(w.failed) > w.store.disk.retryAfter+maxKeyframeWait {
		w.paused = false // the video has stopped
	}
	return !w.paused
}

func (w *writer) flush(now time.Time) error {
	if err := w.segmenter.flush(now); err != nil {
		return err
	}
	if w.segmenter.path() != "" {
		w.working()
	}
	return nil
}

func (w *writer) finished(f *file) {
	w.working()
	w.log.Info("recorded a file", "file", f.path, "duration", f.index.duration(), "bytes", f.size)
	w.janitor.requestSweep()
}

// working notes that frames have reached the disk.
func (w *writer) working() {
	if w.err != nil {
		w.err = nil
		w.log.Info("recording again", "folder", w.store.folder)
	}
}

// check pauses the recording after an error. The janitor finishes its files.
func (w *writer) check(err error) {
	if err == nil {
		return
	}
	w.segmenter.abandon()
	w.janitor.requestSweep()
	now := time.Now()
	if w.err == nil || now.Sub(w.reminded) >= remindEvery {
		w.reminded = now
		w.log.Error("recording stopped; the stream goes on", "error", err, "retry", w.store.disk.retryAfter)
	}
	w.err, w.failed, w.paused, w.hasVideo = fmt.Errorf("recording stopped: %w", err), now, true, false
}
