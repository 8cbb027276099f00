package source

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/encoder"
	"github.com/wmbridge/wmbridge/internal/pause"
	"github.com/wmbridge/wmbridge/internal/peering"
)

// A file may have seconds with no packet to send, and meanwhile the point is told
// each heartbeat that its source is alive.
const heartbeat = 500 * time.Millisecond

// playFile returns when the file has been played, which with loop is never.
func (p *player) playFile(ctx context.Context, path string, loop bool) error {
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
	input, err := encoder.Open(file)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel(nil)
	s, err := p.claim(ctx, cancel, bridge.Peer{Protocol: "file", Agent: path})
	if err != nil {
		return err
	}
	defer s.Close()
	feed := asfbridge.NewFeed(s)
	if _, err := feed.Header(input.Header); err != nil {
		return err
	}
	wg.Go(func() {
		for ctx.Err() == nil && s.Write() == nil {
			pause.For(ctx, heartbeat)
		}
	})
	// The point holds new content back until each track has begun.
	opts := encoder.Options{Loop: loop, Hurry: true, Logger: p.Logger.With("file", path)}
	if err = input.Play(ctx, feed.Packet, opts); err == nil {
		pause.Until(ctx, input.Ends())
	}
	return peering.CauseOr(ctx, err)
}
