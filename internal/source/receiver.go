package source

import (
	"context"
	"errors"
	"io"

	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/encoder"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// More damaged packets in a row than this are no stream.
const maxDamaged = 100

// receiver puts a server's messages into a point.
type receiver struct {
	feed       *asfbridge.Feed
	pacer      *encoder.Pacer
	window     encoder.Window // what is left of it for the next header
	trimmer    *encoder.Trimmer
	packetSize int
	packet     asf.Packet
	played     bool
	damaged    int
}

// run returns nil at the end of the window.
func (r *receiver) run(ctx context.Context, client origin, watch *stallWatch) error {
	for {
		watch.begin()
		m, err := client.Read()
		watch.end()
		switch {
		case errors.Is(err, io.EOF) && client.Finished():
			return ErrFinished
		case errors.Is(err, io.EOF):
			return errEnded
		case err == nil:
			err = r.take(ctx, m)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (r *receiver) takeHeader(raw []byte) error {
	header, err := asf.ParseHeader(raw)
	if err != nil {
		return err
	}
	if r.trimmer != nil || header.File.Broadcast {
		r.window.Start = 0
	}
	if r.trimmer != nil && r.window.Length > 0 {
		r.window.Length -= r.trimmer.Played()
	}
	r.pacer.Splice()
	r.trimmer, r.packetSize = encoder.NewTrimmer(header, r.window), header.File.PacketSize
	_, err = r.feed.Header(raw)
	return err
}

// take returns io.EOF at the end of the window.
func (r *receiver) take(ctx context.Context, m wmsp.Message) (err error) {
	if m.Header != nil {
		return r.takeHeader(m.Header)
	}
	if m.Packet, err = r.trimmer.Trim(m.Packet); m.Packet == nil {
		return err
	}
	if r.packet.Unmarshal(m.Packet, r.packetSize) == nil && len(r.packet.Payloads) > 0 {
		if err := r.pacer.Wait(ctx, r.packet.SendTime); err != nil {
			return err
		}
	}
	err = r.feed.Packet(m.Packet)
	if err == nil {
		r.played, r.damaged = true, 0
	} else if r.damaged++; r.damaged < maxDamaged && !lostThePoint(err) {
		return nil
	}
	return err
}
