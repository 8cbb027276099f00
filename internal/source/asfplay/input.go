package asfplay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Input is an ASF file or pipe, to be played as a broadcast.
type Input struct {
	// Header is the broadcast's.
	Header []byte

	in     io.Reader
	reader *asf.Reader
	opts   Options
	write  func(packet []byte) error
	pacer  Pacer
	ends   time.Time
	warned bool
}

// Open reads the header.
func Open(in io.Reader) (*Input, error) {
	reader, err := asf.NewReader(framing.Unframe(in))
	if err != nil {
		return nil, err
	}
	header, err := asftrack.BroadcastHeader(reader.Header(), maxHeaderSize)
	if err != nil {
		return nil, err
	}
	if len(header) > maxHeaderSize {
		return nil, fmt.Errorf("the header has %d bytes, and a push can carry %d", len(header), maxHeaderSize)
	}
	return &Input{Header: header, in: in, reader: reader}, nil
}

// Play gives write each data packet when it is due, as the Loop, Hurry, Window and Pipe of opts say.
func (e *Input) Play(ctx context.Context, write func(packet []byte) error, opts Options) error {
	e.opts, e.write, e.ends = opts, write, time.Now()
	if opts.Pipe {
		e.pacer.Lead = pipeLead
	}
	for shift := time.Duration(0); ; {
		length, err := e.pass(ctx, e.reader, shift)
		if err != nil {
			return err
		}
		shift, e.ends = shift+length, e.ends.Add(length)
		file, ok := e.in.(io.Seeker)
		if !opts.Loop || !ok {
			return nil
		}
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		if e.reader, err = asf.NewReader(framing.Unframe(e.in)); err != nil {
			return err
		}
	}
}

// Ends returns when what was sent has been played, which can be seconds after Play returns.
func (e *Input) Ends() time.Time { return e.ends }

// pass sends the input once with its times moved by shift, and returns how long
// it plays.
func (e *Input) pass(ctx context.Context, reader *asf.Reader, shift time.Duration) (time.Duration, error) {
	size := reader.Header().File.PacketSize
	span, trimmer := newSpan(reader.Header()), NewTrimmer(reader.Header(), e.opts.Window)
	e.pacer.Expect(reader.Header())
	var packet asf.Packet
	var buf []byte
	for {
		raw, err := reader.ReadPacket()
		if errors.Is(err, asf.ErrCutOff) && span.frames > 0 {
			e.warn("the input ends early", err)
			err = io.EOF
		}
		if err == nil {
			raw, err = trimmer.Trim(raw)
		}
		switch {
		case errors.Is(err, io.EOF) && span.frames == 0 && e.opts.Window.Start > 0:
			return 0, fmt.Errorf("it has no frames from %v on", e.opts.Window.Start)
		case errors.Is(err, io.EOF) && span.frames == 0:
			return 0, errors.New("the input has a header, and no frames")
		case errors.Is(err, io.EOF):
			return span.length(), nil
		case err != nil:
			return 0, err
		case raw == nil:
			continue
		}
		hurry := e.opts.Hurry && shift == 0 && span.opening()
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
		if hurry {
			e.pacer.hurry(packet.SendTime)
		} else if err := e.await(ctx, packet.SendTime); err != nil {
			return 0, err
		}
		if err := e.write(buf); err != nil {
			return 0, err
		}
	}
}

// await returns when a packet is due. Between the slides of a file with no sound, it
// writes the empty packets that keep a push alive.
func (e *Input) await(ctx context.Context, sendTime uint32) error {
	const period = uint32(asftrack.KeepAlivePeriod / time.Millisecond)
	gap := time.Duration(sendTime-e.pacer.last) * time.Millisecond
	if e.pacer.silent && !e.pacer.due.IsZero() && gap <= asftrack.MaxSlide {
		for sendTime-e.pacer.last > period {
			next := e.pacer.last + period
			empty, err := asftrack.EmptyPacket(next).AppendBinary(nil)
			if err = cmp.Or(err, e.pacer.Wait(ctx, next)); err == nil {
				err = e.write(empty)
			}
			if err != nil {
				return err
			}
		}
	}
	return e.pacer.Wait(ctx, sendTime)
}

func (e *Input) warn(message string, err error) {
	if !e.warned {
		e.warned = true
		e.opts.Logger.Warn(message, "error", err)
	}
}
