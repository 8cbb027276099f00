package record

import (
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Recover finishes every file that a killed recorder left in dir, whatever its
// point. It leaves alone the files that any process is still recording, and
// reads the others from end to end. Log may be nil.
func Recover(dir string, log *slog.Logger) {
	log = orDiscard(log)
	folders, err := os.ReadDir(filepath.Clean(dir))
	if worthLogging(err) {
		log.Error("can't look for unfinished recordings", "error", err)
	}
	for _, entry := range folders {
		folder := filepath.Join(dir, entry.Name())
		// A folder that can't be listed is someone else's, or its recorder will say so.
		files, _ := candidates(folder)
		for _, f := range files {
			path := filepath.Join(folder, f.Name())
			if finished, err := inspect(path); err == nil && !finished {
				repair(realDisk, path, log)
			}
		}
	}
}

// repair finishes a file that inspect found unfinished, unless it is being written.
func repair(d disk, path string, log *slog.Logger) {
	x, err := finishLeftover(d, path)
	if err == nil && x != nil && x.frames == 0 {
		err = os.Remove(path)
	}
	switch {
	case worthLogging(err):
		log.Error("can't finish a recording; it plays without an index", "file", path, "error", err)
	case err == nil && x != nil && x.frames > 0:
		log.Info("finished an interrupted recording", "file", path, "duration", x.duration())
	}
}

// finishLeftover finishes a file and returns its index, or nil if another process has
// finished it. It does not change a file that has no whole frame.
func finishLeftover(d disk, path string) (*index, error) {
	handle, err := openLocked(path)
	if err != nil {
		return nil, err
	}
	var before fs.FileInfo
	defer func() {
		unlockAndClose(handle)
		if before != nil { // retention counts from the last frame
			_ = os.Chtimes(path, time.Time{}, before.ModTime()) // if this fails, the file is only kept longer
		}
	}()
	reader, err := readOwn(handle)
	if err != nil || !reader.Header().File.Broadcast {
		return nil, err
	}
	if before, err = handle.Stat(); err != nil {
		return nil, err
	}
	x, err := scan(reader)
	if err != nil || x.frames == 0 {
		return x, err
	}
	h := reader.Header()
	end := int64(len(reader.RawHeader())) + int64(x.packets)*int64(h.File.PacketSize)
	if err := handle.Truncate(end); err != nil {
		return nil, err
	}
	_, err = finalize(d, handle, h, x, end)
	return x, err
}

// scan indexes a file up to its last intact packet. It skips damage before that, such as the
// holes that a power cut leaves.
func scan(reader *asf.Reader) (*index, error) {
	x, damaged := newIndex(reader.Header()), uint32(0)
	var p asf.Packet
	for {
		b, err := reader.ReadPacket()
		if errors.Is(err, io.EOF) || errors.Is(err, asf.ErrCutOff) {
			return x, nil
		} else if err != nil {
			return nil, err
		}
		if p.Unmarshal(b, len(b)) != nil || !x.plausible(&p) {
			damaged++
			continue
		}
		x.packets, damaged = x.packets+damaged, 0
		x.add(&p)
	}
}
