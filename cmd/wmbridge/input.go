package main

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// openInput opens a file, or with "-" standard input.
func openInput(name string) (*os.File, error) {
	if name == "-" {
		return os.Stdin, nil
	}
	file, err := os.Open(name)
	if err != nil && safeurl.LoginInPath(name) { // the error would quote the password
		return nil, errors.New("the input is no file, and looks like a URL with a login: check its scheme, and the order of the arguments")
	}
	return file, err
}

// interruptible wraps in so that ctx can end a read from a silent pipe. The goroutine that
// copies the pipe may stay blocked until the program exits.
func interruptible(ctx context.Context, in *os.File) io.Reader {
	if isSeekable(in) {
		return in
	}
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}

func isSeekable(in *os.File) bool {
	info, err := in.Stat()
	return err == nil && info.Mode().IsRegular()
}
