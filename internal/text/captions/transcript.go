package captions

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/wmbridge/wmbridge/internal/lib/appendfile"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// VTTHeader starts a WebVTT file.
	VTTHeader = "WEBVTT\n"
	// vttColumns is the usual length of a subtitle's line.
	vttColumns = 42
	// maxUnwritten bounds both the queue for a slow disk and the cues kept after
	// a write error. A failed write is retried every transcriptRetry.
	maxUnwritten    = 256
	transcriptRetry = time.Second
	maxNameRunes    = 50
	maxFileSuffix   = 100 // bounds the suffix for files that start in the same second
)

// VTT returns a cue as a block of WebVTT, timed from start.
func VTT(c module.Cue, start time.Duration) string {
	stamp := func(d time.Duration) string {
		ms := d.Milliseconds()
		return fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
	}
	var b strings.Builder
	from := max(c.Time-start, 0)
	fmt.Fprintf(&b, "\n%s --> %s", stamp(from), stamp(from+max(c.Duration, time.Millisecond)))
	column := vttColumns
	for word := range strings.SplitSeq(c.Text, " ") {
		length, separator := len([]rune(word)), " "
		column += 1 + length
		if column > vttColumns {
			column, separator = length, "\n"
		}
		b.WriteString(separator + markup.Replace(word))
	}
	return b.String() + "\n"
}

// transcript writes a WebVTT file for each broadcast that has cues.
type transcript struct {
	dir, point string
	log        *slog.Logger
	queue      chan transcriptEntry
	done       chan struct{}

	// The fields below belong to the goroutine in run.
	unwritten []transcriptEntry // cues whose write has failed so far
	lost      int               // cues dropped because unwritten was full
	failing   bool
	file      *os.File
	broadcast broadcast // the broadcast that file belongs to
	latest    time.Duration
}

// broadcast is one continuous period on the air.
type broadcast struct {
	began time.Time
	start time.Duration
}

type transcriptEntry struct {
	cue       module.Cue
	broadcast broadcast
}

func newTranscript(dir, point string, log *slog.Logger) *transcript {
	t := &transcript{dir: dir, point: point, log: log, queue: make(chan transcriptEntry, maxUnwritten), done: make(chan struct{})}
	go t.run()
	return t
}

func (t *transcript) add(cue module.Cue, b broadcast) {
	select {
	case t.queue <- transcriptEntry{cue, b}:
	default:
		t.log.Error("the transcript's disk is too slow, and a cue is left out")
	}
}

func (t *transcript) close() {
	close(t.queue)
	<-t.done
}

func (t *transcript) run() {
	defer close(t.done)
	for open := true; open; {
		var retry <-chan time.Time
		if t.failing {
			retry = time.After(transcriptRetry)
		}
		var e transcriptEntry
		select {
		case <-retry:
		case e, open = <-t.queue:
			if open && len(t.unwritten) < maxUnwritten {
				t.unwritten = append(t.unwritten, e)
			} else if open {
				t.lost++
			}
		}
		t.flush()
	}
	if t.failing {
		t.log.Error("the transcript's last cues are lost", "lost", t.lost+len(t.unwritten))
	}
	t.closeFile()
}

// flush writes the unwritten cues. It logs only when writes start and stop
// failing.
func (t *transcript) flush() {
	for len(t.unwritten) > 0 {
		if err := t.write(t.unwritten[0]); err != nil {
			if !t.failing {
				t.log.Error("the transcript can't be written", "error", err)
			}
			t.failing = true
			return
		}
		t.unwritten = t.unwritten[1:]
	}
	if t.failing {
		t.log.Warn("the transcript is being written again", "lost", t.lost)
		t.failing, t.lost = false, 0
	}
}

func (t *transcript) write(e transcriptEntry) error {
	if e.broadcast != t.broadcast {
		t.closeFile()
		t.broadcast, t.latest = e.broadcast, e.cue.Time
	} else if err := t.restore(); err != nil {
		return err
	}
	if t.file == nil {
		if err := t.create(e.broadcast.began); err != nil {
			return err
		}
	}
	// WebVTT requires cues to be sorted by start time.
	t.latest = max(t.latest, e.cue.Time)
	e.cue.Time = t.latest
	return appendfile.Write(t.file, []byte(VTTHeader), []byte(VTT(e.cue, e.broadcast.start)))
}

// restore checks whether the open file was moved or removed. If so, it copies
// the contents to a new file and continues with that.
func (t *transcript) restore() error {
	old := t.file
	if old == nil || !t.gone() {
		return nil
	}
	err := t.create(t.broadcast.began)
	if err == nil {
		if _, err = io.Copy(t.file, io.NewSectionReader(old, 0, math.MaxInt64)); err != nil {
			err = errors.Join(err, t.file.Close(), os.Remove(t.file.Name()))
		}
	}
	if err != nil {
		t.file = old
		return err
	}
	t.log.Error("the transcript was moved or removed, and has been restored", "file", t.file.Name())
	return old.Close()
}

// gone reports whether the open file is no longer found by its name.
func (t *transcript) gone() bool {
	named, err := os.Stat(t.file.Name())
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	open, err := t.file.Stat()
	return err != nil || !os.SameFile(open, named)
}

// closeFile closes the file, and removes it if a full disk left it empty, since
// an empty file is not valid WebVTT.
func (t *transcript) closeFile() {
	if t.file == nil {
		return
	}
	if err := t.restore(); err != nil {
		t.log.Error("the transcript was moved or removed, and can't be restored", "error", err)
	}
	info, err := t.file.Stat()
	empty := err == nil && info.Size() == 0 && !t.gone()
	if err := t.file.Close(); err != nil {
		t.log.Error("the transcript can't be written", "error", err)
	}
	if empty {
		_ = os.Remove(t.file.Name()) // it does little harm if it stays
	}
	t.file = nil
}

func (t *transcript) create(began time.Time) (err error) {
	if err := os.MkdirAll(t.dir, 0o755); err != nil {
		return err
	}
	name := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' {
			return r
		}
		return '_'
	}, t.point))
	stem := filepath.Join(t.dir, string(name[:min(len(name), maxNameRunes)])+began.Format("-2006-01-02-150405"))
	for n, suffix := 2, ""; n < maxFileSuffix; n, suffix = n+1, fmt.Sprint("-", n) {
		if t.file, err = os.OpenFile(stem+suffix+".vtt", os.O_RDWR|os.O_APPEND|os.O_CREATE|os.O_EXCL, 0o644); !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return err
}
