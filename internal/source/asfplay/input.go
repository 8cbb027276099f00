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
	// Header is the input's header, as that of a broadcast.
	Header []byte

	source io.Reader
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
	return &Input{Header: header, source: in, reader: reader}, nil
}

// Play gives write each data packet when it is due, as the Loop, FastStart, Window and Pipe of opts say.
func (in *Input) Play(ctx context.Context, write func(packet []byte) error, opts Options) error {
	in.opts, in.write, in.ends = opts, write, time.Now()
	if opts.Pipe {
		in.pacer.Lead = pipeLead
	}
	for shift := time.Duration(0); ; {
		length, err := in.playOnce(ctx, in.reader, shift)
		if err != nil {
			return err
		}
		shift, in.ends = shift+length, in.ends.Add(length)
		file, ok := in.source.(io.Seeker)
		if !opts.Loop || !ok {
			return nil
		}
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		if in.reader, err = asf.NewReader(framing.Unframe(in.source)); err != nil {
			return err
		}
	}
}

// Ends returns when what was sent has been played, which can be seconds after Play returns.
func (in *Input) Ends() time.Time { return in.ends }

// playOnce sends the input once with its times moved by shift, and returns how long it
// plays.
func (in *Input) playOnce(ctx context.Context, reader *asf.Reader, shift time.Duration) (time.Duration, error) {
	size := reader.Header().File.PacketSize
	span, trimmer := newSpan(reader.Header()), NewTrimmer(reader.Header(), in.opts.Window)
	in.pacer.Expect(reader.Header())
	var packet asf.Packet
	var buf []byte
	for {
		raw, err := reader.ReadPacket()
		if errors.Is(err, asf.ErrCutOff) && span.frames > 0 {
			in.warn("the input ends early", err)
			err = io.EOF
		}
		if err == nil {
			raw, err = trimmer.Trim(raw)
		}
		switch {
		case errors.Is(err, io.EOF) && span.frames == 0 && in.opts.Window.Start > 0:
			return 0, fmt.Errorf("it has no frames from %v on", in.opts.Window.Start)
		case errors.Is(err, io.EOF) && span.frames == 0:
			return 0, errors.New("the input has a header, and no frames")
		case errors.Is(err, io.EOF):
			return span.length(), nil
		case err != nil:
			return 0, err
		case raw == nil:
			continue
		}
		fastStart := in.opts.FastStart && shift == 0 && span.opening()
		if err := span.add(raw); err != nil {
			in.warn("a damaged packet is left out", err)
			continue
		}
		if err := packet.Unmarshal(raw, size); err != nil || len(packet.Payloads) == 0 {
			continue // parity is dropped, since the packets that it covers are about to change
		}
		span.sent(packet.SendTime)
		packet.Shift(uint32(shift.Milliseconds()))
		if buf, err = packet.AppendBinary(buf[:0]); err != nil {
			return 0, err
		}
		if fastStart {
			in.pacer.sendNow(packet.SendTime)
		} else if err := in.await(ctx, packet.SendTime); err != nil {
			return 0, err
		}
		if err := in.write(buf); err != nil {
			return 0, err
		}
	}
}

// await returns when a packet is due. Between the slides of a file with no audio, it
// writes the empty packets that keep a push alive.
func (in *Input) await(ctx context.Context, sendTime uint32) error {
	const period = uint32(asftrack.KeepAlivePeriod / time.Millisecond)
	gap := time.Duration(sendTime-in.pacer.last) * time.Millisecond
	if in.pacer.noAudio && !in.pacer.due.IsZero() && gap <= asftrack.MaxSlide {
		for sendTime-in.pacer.last > period {
			next := in.pacer.last + period
			empty, err := asftrack.EmptyPacket(next).AppendBinary(nil)
			if err = cmp.Or(err, in.pacer.Wait(ctx, next)); err == nil {
				err = in.write(empty)
			}
			if err != nil {
				return err
			}
		}
	}
	return in.pacer.Wait(ctx, sendTime)
}

func (in *Input) warn(message string, err error) {
	if !in.warned {
		in.warned = true
		in.opts.Logger.Warn(message, "error", err)
	}
}
