// Package asfplay plays an ASF file or pipe in real time, either into a point or as a push
// to a server.
package asfplay

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	// maxHeaderSize is what fits in a $C (MS-WMHTTP 2.2.3.2).
	maxHeaderSize = 65527
	// A pipe may run this far ahead of real time. Pacing a live pipe from its first packet
	// would add its startup time to the latency for good.
	pipeLead = time.Second
	// After an interrupt, this long is allowed for telling the server that the stream ends.
	closeTimeout = 2 * time.Second
	// A connection that drops twice within resumePeriod is given up.
	resumePeriod = 10 * time.Second
)

// Options says how to play an input.
type Options struct {
	Client push.ClientOptions
	// Loop plays the input again and again as one stream. It must be an io.Seeker.
	Loop bool
	// FastStart sends the start of the input at once, up to the first frame of each stream.
	// The rest returns to its own times.
	FastStart bool
	// Window is the part of the input to play.
	Window Window
	// Pipe says that the input may be live.
	Pipe   bool
	Logger *slog.Logger
	// OnStart, if not nil, is called once the header has been sent.
	OnStart func()
}

// Push sends in to the point at url, until either it or ctx ends.
func Push(ctx context.Context, in io.Reader, url string, opts Options) error {
	input, err := Open(in)
	if err != nil {
		return err
	}
	connection, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(closeTimeout, disconnect) })()
	e := &encoder{opts: opts}
	if e.client, err = push.Dial(connection, url, opts.Client); err != nil {
		return err
	}
	if err = e.client.WriteHeader(input.Header); err == nil {
		if opts.OnStart != nil {
			opts.OnStart()
		}
		err = input.Play(ctx, func(packet []byte) error { return e.write(ctx, packet) }, opts)
	}
	closeErr := e.client.Close()
	switch {
	case ctx.Err() != nil:
		return nil
	case err != nil:
		return err
	}
	return closeErr
}

type encoder struct {
	opts    Options
	client  *push.Client
	resumed time.Time
}

// write sends a packet, and resumes the session once if the connection has dropped.
func (e *encoder) write(ctx context.Context, packet []byte) error {
	err := e.client.WritePacket(packet)
	if err == nil || ctx.Err() != nil || errors.Is(err, push.ErrRefused) || time.Since(e.resumed) < resumePeriod {
		return err
	}
	e.opts.Logger.Warn("the connection dropped; resuming", "error", err)
	e.resumed = time.Now()
	if e.client.Resume() != nil {
		return err
	}
	return e.client.WritePacket(packet)
}
