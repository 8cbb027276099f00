// Package record writes a stream's original frames to indexed ASF files, and
// deletes them again when they are too old or too many.
//
// A recorder has three goroutines. One copies the stream into a queue and never
// touches the disk, one writes the queue to files, and one tidies the folder.
// The names of the files and their mark are stored data: see docs/reference/recording.md.
package record

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Protocol is the recorder's bridge.Peer.Protocol among a stream's readers.
const Protocol = "recorder"

// maxSegment keeps the index small, and times far from the end of ASF's clock.
const maxSegment = 24 * time.Hour

// Options configures a recorder.
type Options struct {
	// The files of Point go into a folder of their own in Dir.
	Dir, Point string
	// Segment is how long a file runs before the next keyframe ends it. Zero
	// means the limit, which is a day.
	Segment time.Duration
	// Keep is how long a file stays after its last frame. Zero means for ever.
	Keep time.Duration
	// MaxSize bounds the bytes of this point's files. Zero means no limit.
	MaxSize int64
	// Until RetentionFrom, Keep and MaxSize delete nothing that the recorder before a Renew
	// would have kept. The files that they will delete at that time are logged.
	RetentionFrom time.Time
	// Logger gets the recorder's events, without the point's name. Nil discards them.
	Logger *slog.Logger
}

// Status is a snapshot of a recorder.
type Status struct {
	File  string // the path of the file being written, or ""
	Files int    // begun since New
	Bytes uint64 // written since New
	// Err says why the recording has stopped. A stream that is off the air is
	// no error.
	Err error
	// Mishap is the latest thing that went wrong without stopping the recording, or nil.
	Mishap   error
	MishapAt time.Time
	// Expiring counts the files that will be deleted at ExpiringAt, which is
	// Options.RetentionFrom.
	Expiring   int
	ExpiringAt time.Time
}

// Recorder records one stream. Its methods are safe for concurrent use.
type Recorder struct {
	stream   *bridge.Stream
	disk     disk
	follower *follower
	janitor  *janitor
	stop     context.CancelFunc
	writing  chan struct{} // closed once its predecessor, if any, has ended
	running  sync.WaitGroup

	mu     sync.Mutex
	status Status
}

// disk is the file system call that tests replace to make writing fail.
type disk struct {
	writeAt    func(f *os.File, b []byte, offset int64) (int, error)
	retryAfter time.Duration
}

var realDisk = disk{writeAt: (*os.File).WriteAt, retryAfter: 10 * time.Second}

// New starts a recorder, which follows stream through all its broadcasts and
// formats until Close. Neither New nor the stream ever waits for the disk.
func New(stream *bridge.Stream, opts Options) *Recorder { return start(stream, opts, realDisk, nil) }

// Renew closes r, and returns a recorder of stream in its place. The new one queues
// frames at once, and writes them when r has finished its file. So a slow disk loses no
// frames, and the files stay in order. If r is itself still waiting for its predecessor,
// Renew waits for that first.
func (r *Recorder) Renew(stream *bridge.Stream, opts Options) *Recorder {
	<-r.writing
	defer r.stop()
	return start(stream, opts, r.disk, r)
}

func start(stream *bridge.Stream, opts Options, d disk, previous *Recorder) *Recorder {
	if opts.Segment <= 0 || opts.Segment > maxSegment {
		opts.Segment = maxSegment
	}
	opts.Logger = orDiscard(opts.Logger)
	ctx, stop := context.WithCancel(context.Background())
	r := &Recorder{stream: stream, disk: d, stop: stop, writing: make(chan struct{})}
	folder := filepath.Join(opts.Dir, folderName(opts.Point))
	q, j := newQueue(), newJanitor(folder, opts, d)
	if previous != nil && previous.janitor.folder == folder {
		j.earlier = previous.janitor.inForce()
	}
	r.follower, r.janitor = newFollower(stream, q), j
	w := newWriter(&store{folder: folder, disk: d}, opts, j, r.report)

	r.running.Go(func() { r.follower.run(ctx) })
	r.running.Go(func() {
		if previous != nil {
			previous.running.Wait()
		}
		close(r.writing)
		r.running.Go(j.run)
		defer j.close()
		w.run(q)
	})
	return r
}

func orDiscard(log *slog.Logger) *slog.Logger { return cmp.Or(log, slog.New(slog.DiscardHandler)) }

// Close writes what the stream has published so far, finishes the file, and
// waits for both. It may be called again.
func (r *Recorder) Close() {
	r.stop()
	r.running.Wait()
}

// Status describes the recorder. It does not wait for the disk.
func (r *Recorder) Status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.status
	s.Expiring, s.ExpiringAt = int(r.janitor.expiring.Load()), r.janitor.from
	return s
}

// Behind reports whether frames are arriving faster than they are written, and will be lost
// if that continues.
func (r *Recorder) Behind() bool { return r.follower.behind() }

func (r *Recorder) report(s Status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status = s
}
