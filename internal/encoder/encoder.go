// Package encoder pushes an ASF file or pipe in real time, as an encoder would.
package encoder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	// maxHeaderSize is what fits in a $C (MS-WMHTTP 2.2.3.2).
	maxHeaderSize = 65527
	// A pipe may run this far ahead of real time. Pacing a live one from its first
	// packet would add its start-up time to the delay for good.
	pipeLead = time.Second
	// After an interrupt, the server is given this long to hear that the stream ends.
	goodbyeTimeout = 2 * time.Second
	// A connection that drops twice within resumePeriod is given up.
	resumePeriod = 10 * time.Second
)

// Options says how to push.
type Options struct {
	Client push.ClientOptions
	// Loop plays the input again and again as one stream. It must be an io.Seeker.
	Loop bool
	// Pipe says that the input may be live.
	Pipe   bool
	Logger *slog.Logger
	// OnStart, if not nil, is called once the header has been sent.
	OnStart func()
}

// Push sends in to the point at url, until either it or ctx ends.
func Push(ctx context.Context, in io.Reader, url string, opts Options) error {
	reader, err := asf.NewReader(in)
	if err != nil {
		return err
	}
	header, err := pushHeader(reader.Header())
	if err != nil {
		return err
	}
	connection, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(goodbyeTimeout, disconnect) })()
	e := &encoder{opts: opts}
	if e.client, err = push.Dial(connection, url, opts.Client); err != nil {
		return err
	}
	if err = e.client.WriteHeader(header); err == nil {
		if opts.OnStart != nil {
			opts.OnStart()
		}
		err = e.run(ctx, in, reader)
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

// pushHeader returns the header of a broadcast, without such metadata as cover
// art if that makes it too large to push.
func pushHeader(file *asf.Header) ([]byte, error) {
	h := file.AsBroadcast()
	h.Attributes = slices.Clone(h.Attributes)
	slices.SortStableFunc(h.Attributes, func(a, b asf.Attribute) int { return len(a.Value) - len(b.Value) })
	for {
		b, err := h.MarshalBinary()
		if err != nil || len(b) <= maxHeaderSize {
			return b, err
		}
		if len(h.Attributes) == 0 {
			return nil, fmt.Errorf("the header has %d bytes, and a push can carry %d", len(b), maxHeaderSize)
		}
		for excess := len(b) - maxHeaderSize; excess > 0 && len(h.Attributes) > 0; h.Attributes = h.Attributes[:len(h.Attributes)-1] {
			excess -= len(h.Attributes[len(h.Attributes)-1].Value) + 1
		}
	}
}

type encoder struct {
	opts    Options
	client  *push.Client
	pacer   pacer
	resumed time.Time
	warned  bool
}

func (e *encoder) run(ctx context.Context, in io.Reader, reader *asf.Reader) error {
	if e.opts.Pipe {
		e.pacer.lead = pipeLead
	}
	for shift := time.Duration(0); ; {
		length, err := e.pass(ctx, reader, shift)
		if err != nil {
			return err
		}
		file, ok := in.(io.Seeker)
		if !e.opts.Loop || !ok {
			return nil
		}
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		if reader, err = asf.NewReader(in); err != nil {
			return err
		}
		shift += length
	}
}

// pass sends the input once with its times moved by shift, and returns how long
// it plays.
func (e *encoder) pass(ctx context.Context, reader *asf.Reader, shift time.Duration) (time.Duration, error) {
	size := reader.Header().File.PacketSize
	span := newSpan(reader.Header())
	var packet asf.Packet
	var buf []byte
	for {
		raw, err := reader.ReadPacket()
		if errors.Is(err, asf.ErrCutOff) && span.frames > 0 {
			e.warn("the input ends early", err)
			err = io.EOF
		}
		switch {
		case errors.Is(err, io.EOF) && span.frames == 0:
			return 0, errors.New("the input has a header, and no frames")
		case errors.Is(err, io.EOF):
			return span.length(), nil
		case err != nil:
			return 0, err
		}
		if err := span.add(raw); err != nil {
			e.warn("a damaged packet is left out", err)
			continue
		}
		if err := packet.Unmarshal(raw, size); err != nil || len(packet.Payloads) == 0 {
			continue // parity, whose packets are about to be changed
		}
		span.sent(packet.SendTime)
		packet.Shift(uint32(shift.Milliseconds()))
		if buf, err = packet.AppendBinary(buf[:0]); err != nil {
			return 0, err
		}
		if err := e.pacer.wait(ctx, packet.SendTime); err != nil {
			return 0, err
		}
		if err := e.write(ctx, buf); err != nil {
			return 0, err
		}
	}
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

func (e *encoder) warn(message string, err error) {
	if !e.warned {
		e.warned = true
		e.opts.Logger.Warn(message, "error", err)
	}
}
