// Package file plays a local ASF file into a point, as a broadcast.
package file

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

// Pull is the module.Puller for paths. It returns when the file has been played, or if that
// loops, when ctx ends.
func Pull(ctx context.Context, p module.Pull) error {
	path := p.Item
	// Opening a pipe would wait for its writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New("it is not a file")
	}
	file, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	} else if err != nil {
		return err
	}
	defer file.Close()
	input, err := asfplay.Open(file)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s, err := p.Claim(bridge.Peer{Protocol: "file", Agent: path}, cancel)
	if err != nil {
		return err
	}
	defer s.Close()
	_, err = asfplay.Broadcast(ctx, s, input, asfplay.Options{Loop: p.Loop, Logger: p.Logger.With("file", path)}, func() bool { return false })
	return retry.CauseOr(ctx, err)
}
