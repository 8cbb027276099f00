package captions

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"
)

const (
	// VTTHeader starts a WebVTT file.
	VTTHeader = "WEBVTT\n"
	// vttColumns is the usual length of a subtitle's line.
	vttColumns = 42
	// maxUnwritten bounds the cues that wait for a slow disk.
	maxUnwritten = 256
	maxNameRunes = 50
	maxTwins     = 100 // files that begin in the same second
)

// VTT returns the cue as a block of WebVTT, timed from start.
func (c Cue) VTT(start time.Duration) string {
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
		if column += 1 + length; column > vttColumns {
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

	file      *os.File
	broadcast broadcast // that the file is of
	latest    time.Duration
	failing   bool
}

// broadcast is one time on the air.
type broadcast struct {
	began time.Time
	start time.Duration
}

type transcriptEntry struct {
	cue       Cue
	broadcast broadcast
}

func newTranscript(dir, point string, log *slog.Logger) *transcript {
	t := &transcript{dir: dir, point: point, log: log, queue: make(chan transcriptEntry, maxUnwritten), done: make(chan struct{})}
	go func() {
		defer close(t.done)
		for e := range t.queue {
			err := t.write(e)
			if err != nil && !t.failing {
				log.Error("the transcript can't be written", "error", err)
			}
			t.failing = err != nil
		}
		t.closeFile()
	}()
	return t
}

func (t *transcript) add(cue Cue, b broadcast) {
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

func (t *transcript) closeFile() {
	if t.file != nil {
		if err := t.file.Close(); err != nil {
			t.log.Error("the transcript can't be written", "error", err)
		}
		t.file = nil
	}
}

func (t *transcript) write(e transcriptEntry) error {
	text := ""
	if t.file == nil || e.broadcast != t.broadcast {
		t.closeFile()
		if err := t.create(e.broadcast.began); err != nil {
			return err
		}
		text, t.broadcast, t.latest = VTTHeader, e.broadcast, e.cue.Time
	}
	// WebVTT wants cues in the order of their starts.
	t.latest = max(t.latest, e.cue.Time)
	e.cue.Time = t.latest
	_, err := t.file.WriteString(text + e.cue.VTT(e.broadcast.start))
	return err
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
	for twin, suffix := 2, ""; twin < maxTwins; twin, suffix = twin+1, fmt.Sprint("-", twin) {
		if t.file, err = os.OpenFile(stem+suffix+".vtt", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644); !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return err
}
