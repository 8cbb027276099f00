package mmsh

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	// A pull fails after this many damaged packets in a row.
	maxDamaged = 100
	// A stream with no audio is treated as a possible slide show until it has had steadySteps
	// different send times, and as a certain one once it has paused for slidePause.
	steadySteps = 10
	slidePause  = 3 * time.Second
)

// receiver writes a server's messages to a point.
type receiver struct {
	feed       *asftrack.Feed
	pacer      *asfplay.Pacer
	window     asfplay.Window // the part of the window that is left for the next header
	trimmer    *asfplay.Trimmer
	packetSize int
	packet     asf.Packet
	played     bool
	damaged    int

	noAudio  bool
	paused   bool // the stream has paused for slidePause
	steps    int
	lastSent uint32
}

// run returns nil at the end of the window.
func (r *receiver) run(ctx context.Context, client origin, stall *stallTimer) error {
	for usual := stall.limit; ; {
		stall.limit = usual
		if r.noAudio && (r.paused || r.steps < steadySteps) {
			stall.limit = asftrack.MaxSlide
		}
		stall.begin()
		m, err := client.Read()
		stall.end()
		switch {
		case errors.Is(err, io.EOF) && client.Finished():
			return source.ErrFinished
		case errors.Is(err, io.EOF):
			return source.ErrEnded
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
	r.noAudio = asftrack.IsSilent(header)
	r.paused, r.steps = false, 0
	r.pacer.Splice()
	r.pacer.Expect(header)
	r.trimmer, r.packetSize = asfplay.NewTrimmer(header, r.window), header.File.PacketSize
	_, err = r.feed.Header(raw)
	return err
}

// take returns io.EOF at the end of the window.
func (r *receiver) take(ctx context.Context, m wmsp.Message) (err error) {
	if m.Header != nil {
		return r.takeHeader(m.Header)
	}
	m.Packet, err = r.trimmer.Trim(m.Packet)
	if m.Packet == nil {
		return err
	}
	if r.packet.Unmarshal(m.Packet, r.packetSize) == nil && len(r.packet.Payloads) > 0 {
		r.noteSendTime(r.packet.SendTime)
		if err := r.pacer.Wait(ctx, r.packet.SendTime); err != nil {
			return err
		}
	}
	err = r.feed.Packet(m.Packet)
	if err == nil {
		r.played, r.damaged = true, 0
		return nil
	}
	r.damaged++
	if r.damaged < maxDamaged && !source.LostPoint(err) {
		return nil
	}
	return err
}

func (r *receiver) noteSendTime(sent uint32) {
	if step := time.Duration(int32(sent-r.lastSent)) * time.Millisecond; step != 0 {
		r.paused = r.paused || r.steps > 0 && step >= slidePause
		r.steps, r.lastSent = r.steps+1, sent
	}
}
