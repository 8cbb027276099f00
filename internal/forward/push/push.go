// Package push forwards a point's original to a Windows Media server, as an encoder would
// (MS-WMHTTP).
package push

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	// These bounds give a packet room for a payload's usual extensions, and let it fit in a
	// $D.
	minPacketSize = 512
	maxPacketSize = 65000
	// A push fails if its server accepts nothing for stallTimeout.
	stallTimeout = 15 * time.Second
	// At shutdown, closeTimeout is allowed for telling the server that the stream ends.
	closeTimeout = 2 * time.Second
)

var errStalled = fmt.Errorf("the server has taken nothing for %v", stallTimeout)

// target is a server that takes a push.
type target interface {
	WriteHeader([]byte) error
	WritePacket([]byte) error
	Close() error
}

// Send is the module.Sender for http and https URLs.
func Send(ctx context.Context, s module.Send) error {
	stream, err := s.Open(ctx, module.WindowsMedia)
	if err != nil {
		return err
	}
	dial := func(ctx context.Context) (target, error) { return push.Dial(ctx, s.URL, push.ClientOptions{}) }
	return pushStream(ctx, dial, stream, s.Peer, s.OnStart)
}

// pushStream pushes as an encoder would, and returns nil when the stream ends.
func pushStream(ctx context.Context, dial func(context.Context) (target, error), stream *bridge.Stream, peer bridge.Peer, started func()) error {
	connection, disconnect := context.WithCancelCause(context.WithoutCancel(ctx))
	defer disconnect(nil)
	stalled := awake.AfterFunc(stallTimeout, func() { disconnect(errStalled) })
	defer stalled.Stop()
	stopAborting := context.AfterFunc(ctx, func() { disconnect(nil) }) // a server that has not answered needs no end of stream
	client, err := dial(connection)
	stopAborting()
	if err == nil {
		defer context.AfterFunc(ctx, func() { time.AfterFunc(closeTimeout, func() { disconnect(nil) }) })()
		err = (&pusher{client: client, stalled: stalled}).run(ctx, stream, peer, started)
		stalled.Reset(stallTimeout)
		if closeErr := client.Close(); errors.Is(err, io.EOF) {
			err = closeErr
		}
	}
	return retry.CauseOr(connection, err)
}

// pusher packs a stream's frames into new ASF packets, on the point's timeline.
type pusher struct {
	client  target
	stalled *awake.Timer // runs while it writes

	format *bridge.Format
	header []byte
	muxer  *asf.Muxer
	size   int
	buf    []byte

	noAudio  bool
	sendTime uint32 // of the latest packet
}

func (p *pusher) run(ctx context.Context, stream *bridge.Stream, peer bridge.Peer, started func()) error {
	reader, err := stream.Subscribe(bridge.ReaderOptions{Role: bridge.RoleInternal, Peer: peer})
	if err != nil {
		return err
	}
	defer reader.Close()
	started()
	for {
		p.stalled.Stop()
		batch, err := p.read(ctx, reader)
		if err != nil && hasEnded(stream) && reader.Unread() > 0 {
			batch, err = reader.Read(context.WithoutCancel(ctx)) // send the last packets before the end of stream
		}
		if err != nil {
			return err
		}
		p.stalled.Reset(stallTimeout)
		if batch.Format != p.format {
			if err := p.describe(batch.Format); err != nil {
				return err
			}
		}
		for _, packet := range batch.Packets {
			if err := p.write(packet); err != nil {
				return err
			}
		}
	}
}

// read waits for packets. Between the slides of a stream with no audio, it sends the
// empty packets that keep the push alive.
func (p *pusher) read(ctx context.Context, reader *bridge.Reader) (bridge.Batch, error) {
	for p.noAudio {
		briefly, cancel := context.WithTimeout(ctx, asftrack.KeepAlivePeriod)
		batch, err := reader.Read(briefly)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return batch, err
		}
		err = p.send(asftrack.EmptyPacket(p.sendTime))
		p.stalled.Stop()
		if err != nil {
			return bridge.Batch{}, err
		}
	}
	return reader.Read(ctx)
}

func hasEnded(stream *bridge.Stream) bool {
	format, _ := stream.Format()
	return format == nil
}

// describe sends the header of a format, unless the server has it.
func (p *pusher) describe(format *bridge.Format) error {
	source, err := asftrack.Header(format)
	if err != nil {
		return err
	}
	h := source.AsBroadcast()
	p.noAudio = asftrack.IsSilent(h)
	h.File.PacketSize = min(max(h.File.PacketSize, minPacketSize), maxPacketSize)
	header, err := asftrack.BroadcastHeader(h, maxPacketSize)
	p.format = format
	if err != nil || bytes.Equal(header, p.header) {
		return err
	}
	p.header, p.muxer, p.size = header, asf.NewMuxer(h), h.File.PacketSize
	return p.client.WriteHeader(header)
}

func (p *pusher) write(packet *bridge.Packet) error {
	frame := asftrack.Frame(packet)
	if len(frame.Extensions) > p.size/2 {
		frame.Extensions = nil // far beyond what ASF allows
	}
	return p.muxer.Mux(frame, packet.Number(), packet.Edge(), p.send)
}

func (p *pusher) send(data *asf.Packet) (err error) {
	if p.buf, err = data.AppendBinary(p.buf[:0]); err != nil {
		return err
	}
	p.sendTime = data.SendTime
	p.stalled.Reset(stallTimeout) // A batch may be long, and the server slow but steady.
	return p.client.WritePacket(p.buf)
}
