package record

import (
	"errors"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/filelock"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	maxUnflushed = 256 << 10
	// dataPrefixSize is the start of the Data Object, which ends a header (ASF 5.1).
	dataPrefixSize = 50
)

// file is a recording that is being written. It is playable after every write.
type file struct {
	store  *store
	handle *os.File
	path   string
	header *asf.Header
	packer *packer
	index  *index

	source   *asf.Header   // the stream's own header
	start    time.Duration // its time zero, on the stream's timeline
	hasVideo bool
	ending   bool // it has been tampered with, so the next keyframe begins a new file

	size    int64 // on the disk
	settled int64 // the end of the last full packet on the disk
	dirty   bool
}

func newFile(s *store, handle *os.File, h *asf.Header) (*file, error) {
	raw, err := h.MarshalBinary()
	if err != nil {
		return nil, err
	}
	f := &file{store: s, handle: handle, path: handle.Name(), header: h, index: newIndex(h), settled: int64(len(raw))}
	f.packer = newPacker(h, f.index.add)
	return f, f.writeAt(raw, 0)
}

// length is the size with what has not been flushed.
func (f *file) length() int64 { return f.settled + int64(len(f.packer.full)) }

func (f *file) write(p *bridge.Packet, t *track) error {
	frame := asftrack.Frame(p)
	frame.Time = max(frame.Time-f.start, 0)
	f.hasVideo, f.dirty = f.hasVideo || t.Kind == bridge.Video, true
	if err := f.packer.add(frame, t.paces); err != nil || len(f.packer.full) < maxUnflushed {
		return err
	}
	return f.flush()
}

// flush writes all frames so far. The last packet is written with padding, and overwritten
// as it fills, so that frequent flushes cost no space.
func (f *file) flush() error {
	if !f.dirty {
		return nil
	}
	b, full, err := f.packer.take()
	if err != nil {
		return err
	}
	// A crash can cut a write short. So when a packet is overwritten, its new payloads are
	// written first, and then the header fields that count them.
	fields := 0
	if f.size > f.settled {
		fields = packetOverhead
	}
	if err := f.writeAt(b[min(fields, len(b)):], f.settled+int64(fields)); err != nil {
		return err
	}
	if err := f.writeAt(b[:min(fields, len(b))], f.settled); err != nil {
		return err
	}
	f.settled, f.dirty = f.settled+int64(full), false
	return nil
}

func (f *file) writeAt(b []byte, offset int64) error {
	if len(b) == 0 {
		return nil
	}
	if _, err := f.store.disk.writeAt(f.handle, b, offset); err != nil {
		return err
	}
	f.grew(offset + int64(len(b)))
	return nil
}

func (f *file) grew(size int64) {
	if size > f.size {
		f.store.bytes += uint64(size - f.size)
		f.size = size
	}
}

// finish completes the file, and closes it even if that fails.
func (f *file) finish() error {
	defer func() { unlockAndClose(f.handle) }() // check may replace it
	if err := f.check(); err != nil {
		return err
	}
	if err := f.packer.endPacket(); err != nil {
		return err
	}
	f.dirty = true
	if err := f.flush(); err != nil {
		return err
	}
	size, err := finalize(f.store.disk, f.handle, f.header, f.index, f.settled)
	f.grew(size)
	return err
}

// finalize writes the index at end, after the last packet, and updates the header to that of
// a complete file. It returns the size. Until its last write, the file still counts as
// unfinished.
func finalize(d disk, handle *os.File, unfinished *asf.Header, x *index, end int64) (int64, error) {
	objects := x.objects()
	h, data := *unfinished, int64(x.packets)*int64(unfinished.File.PacketSize)
	size := end + int64(len(objects))
	h.DataSize = uint64(dataPrefixSize + data)
	h.File.Broadcast, h.File.Seekable = false, true
	h.File.Size, h.File.Packets = uint64(size), uint64(x.packets)
	h.File.PlayDuration, h.File.SendDuration = h.File.Preroll+x.duration(), max(x.duration(), x.sent)
	raw, err := h.MarshalBinary()
	if err != nil {
		return 0, err
	}
	if int64(len(raw)) != end-data {
		return 0, errors.New("the header was changed by another program")
	}
	if _, err := d.writeAt(handle, objects, end); err != nil {
		return 0, err
	}
	prefix := len(raw) - dataPrefixSize
	if _, err := d.writeAt(handle, raw[prefix:], int64(prefix)); err != nil {
		return 0, err
	}
	// Sync first, so that after a power cut no header claims data that is missing.
	if err := handle.Sync(); err != nil {
		return 0, err
	}
	if _, err := d.writeAt(handle, raw[:prefix], 0); err != nil {
		return 0, err
	}
	return size, nil
}

// unlockAndClose unlocks a file and closes it. Closing alone would leave the lock with a
// child process that is just being started.
func unlockAndClose(handle *os.File) {
	filelock.Unlock(handle)
	_ = handle.Close() // whatever must last has been synced
}
