package wmsp

import (
	"context"
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// Packets that are due within batchTime of each other go in one write, of up to
	// about batchSize.
	batchTime = 20 * time.Millisecond
	batchSize = 32 << 10
	// maxProfiled bounds how much of a file is read for an X-StartupProfile.
	maxProfiled = 32 << 20
)

// fileFeed sends a file's packets without remuxing, each at its send time.
type fileFeed struct {
	*player
	file *storedFile
	next int64 // the number of the next packet
	// independent marks the streams whose frames are all keyframes, whatever their flags.
	independent [maxStream + 1]bool
	// gapless is set for VLC and FFmpeg, which track their position in the file
	// by counting packets. They get an empty packet in place of each that has
	// none of their streams.
	gapless bool

	buf    []byte
	packet asf.Packet
}

func (p *player) openFile(x *exchange, file *storedFile) (*fileFeed, error) {
	e := file.entry
	s, err := selectStreams(x.request, e.format)
	if err != nil {
		return nil, err
	}
	first, atKeyframe, err := file.locate(x.request)
	if err != nil {
		return nil, err
	}
	f := &fileFeed{player: p, file: file, next: first, gapless: x.fromVLC() || x.fromFFmpeg(), buf: make([]byte, e.header.File.PacketSize)}
	for _, t := range e.format.Tracks {
		f.independent[t.ID] = t.Kind != bridge.Video || asftrack.Packet(e.format, asf.Frame{Stream: uint8(t.ID)}).Key
	}
	// FFmpeg pauses by not reading. A file, unlike a live stream, can wait for
	// it.
	p.features, p.stallLimit = fileFeatures, max(writeTimeout, p.sessions.timeout)
	p.begin(x, e, s, atKeyframe)
	p.pacer.prefill(e.header.File.Preroll)
	visit := &p.stats.visit
	visit.FileLength, visit.FileSize, visit.From = file.Duration(), file.source.Size(), file.Duration()
	if file.read(&f.packet, f.buf, first) == nil {
		visit.From = time.Duration(f.packet.SendTime) * time.Millisecond
		// After a seek FFmpeg counts the first $D as one packet later than it
		// is, and so stops before the file's last packet. An empty $D numbered
		// two packets earlier corrects that.
		if start := len(p.opening); x.fromFFmpeg() && first >= 2 {
			if p.opening, err = appendData(p.opening, asftrack.EmptyPacket(f.packet.SendTime)); err != nil {
				return nil, err
			}
			p.number(p.opening[start:], uint32(first-2))
		}
	}
	x.session.described, x.session.selection = nil, nil
	return f, nil
}

func (f *fileFeed) close() { f.file.source.Close() }

// applyFilter removes from f.packet the payloads that the filter rejects.
func (f *fileFeed) applyFilter(filter *filter) {
	f.packet.Payloads = slices.DeleteFunc(f.packet.Payloads, func(p asf.Payload) bool {
		return !filter.passes(int(p.Stream), p.Key || f.independent[p.Stream], p.Offset == 0 || p.Compressed())
	})
}

func (f *fileFeed) samples(d time.Duration) iter.Seq[sample] {
	return func(yield func(sample) bool) {
		filter, header := *f.filter, f.file.entry.header
		var clock sendClock
		for n := f.next; (n-f.next)*int64(len(f.buf)) < maxProfiled; n++ {
			if f.file.read(&f.packet, f.buf, n) != nil || len(f.packet.Payloads) > 0 && clock.advance(f.packet.SendTime) > d {
				return
			}
			f.applyFilter(&filter)
			for _, p := range f.packet.Payloads {
				at := f.packet.SendTime + uint32(header.File.Preroll.Milliseconds())
				if p.Compressed() {
					at = p.Offset
				} else if len(p.Replicated) > 0 {
					at = binary.LittleEndian.Uint32(p.Replicated[4:])
				}
				if track, _ := f.file.entry.format.Track(int(p.Stream)); !yield(sample{track.Kind, at, len(p.Data)}) {
					return
				}
			}
		}
	}
}

func (f *fileFeed) run(ctx context.Context) error {
	var (
		batch   []byte
		clock   sendClock
		damaged bool
	)
	flush := func() error {
		b := batch
		batch = batch[:0]
		return f.write(b)
	}
	for ; ctx.Err() == nil; f.next++ {
		err := f.file.read(&f.packet, f.buf, f.next)
		if errors.Is(err, errDamaged) {
			if !damaged {
				f.log.Warn("damaged packets of a file are left out", "first", f.next, "error", err)
			}
			damaged, f.packet.Payloads = true, f.packet.Payloads[:0]
		} else if err != nil {
			if failure := flush(); failure != nil {
				return failure
			}
			return err
		}
		if len(f.packet.Payloads) > 0 { // a parity packet has no send time
			clock.advance(f.packet.SendTime)
		}
		if due := f.pacer.due(clock.elapsed); time.Until(due) > batchTime || len(batch) >= batchSize {
			if err := flush(); err != nil {
				return err
			}
			if !sleep.Until(ctx, due) {
				return ctx.Err()
			}
		}
		had := len(batch)
		batch = f.appendPacket(batch, clock.latest)
		f.pacer.spend(clock.elapsed, len(batch)-had)
	}
	return ctx.Err()
}

// appendPacket appends the selected payloads of f.packet, if there are any
// (2.2.3.3).
func (f *fileFeed) appendPacket(b []byte, sendTime uint32) []byte {
	f.mu.Lock()
	f.applyFilter(f.filter)
	f.mu.Unlock()
	packet := &f.packet
	if len(packet.Payloads) == 0 {
		if !f.gapless {
			return b
		}
		packet = asftrack.EmptyPacket(sendTime)
	}
	packet.Pad(len(f.buf))
	if !f.agent.needsPadding() {
		packet.StripPadding()
	}
	start := len(b)
	b, err := appendData(b, packet)
	if err == nil { // a packet that can't be marshalled again is damaged, and is skipped
		f.number(b[start:], uint32(f.next))
	}
	return b
}
