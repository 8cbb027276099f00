package bridge

import "io"

// File is stored content that one player plays on demand.
type File interface {
	io.ReaderAt
	io.Closer
	// Size is the length that the file had when it was opened.
	Size() int64
}

// FileOpener opens the file that a player asks for, by the name in its URL. Its
// error wraps ErrNoPoint if there is none. The player closes the file.
type FileOpener func(name string, player Peer) (File, error)
