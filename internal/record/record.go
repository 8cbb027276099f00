// Package record writes a stream to indexed ASF files.
package record

import (
	"errors"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Protocol is the recorder's bridge.Peer.Protocol among a stream's readers.
const Protocol = "recorder"

// Options configures a recorder.
type Options struct {
	Dir, Point string
	Segment    time.Duration
	Keep       time.Duration // 0: for ever
	MaxSize    int64         // bytes of this point's files; 0: no limit
	Logger     *slog.Logger
}

// Status is a snapshot of a recorder.
type Status struct {
	File  string // being written, or ""
	Files int
	Bytes uint64
	Err   error // why it is not recording now
}

// Recorder records one stream.
type Recorder struct{}

// New starts a recorder.
func New(*bridge.Stream, Options) *Recorder { return &Recorder{} }

// Close finishes the file.
func (*Recorder) Close() {}

// Status describes the recorder.
func (*Recorder) Status() Status { return Status{Err: errors.ErrUnsupported} }

// Recover finishes the files that a killed recorder left under a folder.
func Recover(string, *slog.Logger) {}
