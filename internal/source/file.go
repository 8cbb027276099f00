package source

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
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
	input, err := asfplay.Open(file)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s, err := p.claim(ctx, cancel, bridge.Peer{Protocol: "file", Agent: path})
	if err != nil {
		return err
	}
	defer s.Close()
	_, err = broadcast(ctx, s, input, asfplay.Options{Loop: loop, Logger: p.Logger.With("file", path)}, func() bool { return false })
	return retry.CauseOr(ctx, err)
}

// broadcast plays a file in real time, from the disk or from a web server. It returns
// when the last frame has been played, and reports whether there was any. Stalled says
// that the file is being waited for.
func broadcast(ctx context.Context, s *bridge.Source, input *asfplay.Input, opts asfplay.Options, stalled func() bool) (played bool, err error) {
	feed := asftrack.NewFeed(s)
	if _, err := feed.Header(input.Header); err != nil {
		return false, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()
	wg.Go(func() {
		for ctx.Err() == nil && (stalled() || s.Write() == nil) {
			sleep.For(ctx, heartbeat)
		}
	})
	opts.Hurry = true // the point holds new content back until each track has begun
	err = input.Play(ctx, func(packet []byte) error {
		played = true
		return feed.Packet(packet)
	}, opts)
	if err == nil {
		sleep.Until(ctx, input.Ends())
	}
	return played, err
}
