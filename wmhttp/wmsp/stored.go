package wmsp

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A file that starts later than maxOrigin was saved from a broadcast.
	maxOrigin = 10 * time.Second
	// dataPrefixSize is the part of the Data Object that belongs to the header.
	dataPrefixSize = 50
	// unset is the value of a position token that a request does not use.
	unset = math.MaxUint32
)

// storedFile is an ASF file with the header and timestamps that clients are
// sent.
type storedFile struct {
	*asf.File
	source bridge.File
	entry  *entry
	// origin is subtracted from all timestamps, since players seek from zero.
	origin time.Duration
}

func openStored(open bridge.FileOpener, name string, peer bridge.Peer) (*storedFile, error) {
	source, err := open(name, peer)
	if err != nil {
		return nil, err
	}
	f := &storedFile{source: source}
	if f.File, err = asf.NewFile(source, source.Size()); err == nil {
		err = f.describe()
	}
	if err != nil {
		source.Close()
		return nil, refusal(http.StatusUnsupportedMediaType, fmt.Errorf("the file can't be played: %w", err))
	}
	return f, nil
}

// describe builds the header for clients, using the file's own if possible. An
// unfinished or truncated file gets its actual length, without which players
// would not seek.
func (f *storedFile) describe() (err error) {
	h, raw := *f.Header(), f.RawHeader()
	if h.File.PacketSize > maxPayloadSize {
		return fmt.Errorf("its packets have %d bytes, and MS-WMSP carries at most %d", h.File.PacketSize, maxPayloadSize)
	}
	var first asf.Packet
	if b, err := f.ReadPacket(nil, 0); err == nil && first.Unmarshal(b, len(b)) == nil && f.Start() > maxOrigin {
		f.origin = min(f.Start(), time.Duration(first.SendTime)*time.Millisecond).Truncate(time.Millisecond)
		h = *h.AsBroadcast() // its markers would point to the wrong times
	}
	props, dataSize := &h.File, uint64(f.Packets())*uint64(h.File.PacketSize)
	consistent := !props.Broadcast && props.Packets == uint64(f.Packets()) && h.DataSize == dataPrefixSize+dataSize && props.PlayDuration > 0
	if !consistent {
		props.SendDuration = f.Start() - f.origin + f.Duration()
		props.PlayDuration, props.Packets, h.DataSize = props.SendDuration+props.Preroll, uint64(f.Packets()), dataPrefixSize+dataSize
	}
	if !consistent || !props.Seekable || props.MinPacketSize != 0 || len(raw) > maxPayloadSize {
		props.Broadcast, props.Seekable, props.MinPacketSize = false, true, 0
		if raw, err = asftrack.Trim(&h, maxPayloadSize); err != nil {
			return err
		}
		props.Size = uint64(len(raw)) + dataSize
		if raw, err = h.MarshalBinary(); err != nil {
			return err
		}
	}
	format := &bridge.Format{}
	for i := range h.Streams {
		format.Tracks = append(format.Tracks, asftrack.Track(&h, &h.Streams[i]))
	}
	f.entry = &entry{format: format, header: &h, raw: raw}
	return nil
}

// locate returns the packet at which a Play starts, from the first of
// stream-time, packet-num and stream-offset that is set (3.2.5.6). After a seek
// by time the streams start at keyframes. After a seek by packet or offset they
// do not, since that is how players resume.
func (f *storedFile) locate(r request) (packet int64, atKeyframe bool, err error) {
	if ms, ok := r.pragma.number("stream-time"); ok && ms != 0 && ms != unset {
		at := f.origin + time.Duration(ms)*time.Millisecond
		if at > f.Start()+f.Duration() {
			return f.Packets(), false, nil
		}
		position, err := f.Seek(at)
		return position.Packet, position.Time > f.Start(), err
	}
	if n, ok := r.pragma.number("packet-num"); ok && n != unset {
		return min(int64(n), f.Packets()), false, nil
	}
	upper, lower, _ := strings.Cut(r.pragma["stream-offset"], ":")
	high, okHigh := leadingNumber(upper)
	low, okLow := leadingNumber(lower)
	if !okHigh || !okLow || high == unset && low == unset {
		return 0, false, nil
	}
	// The offset includes the header that the client was sent (2.2.1.4.25). VLC
	// leaves the header out. Assume the same of any client whose offset is on a
	// packet boundary only without the header.
	offset := int64(min(high, 1<<30))<<32 | int64(low)
	header, size := int64(len(f.entry.raw)), int64(f.entry.header.File.PacketSize)
	if !r.fromVLC() && (offset%size != 0 || header%size == 0) {
		offset -= header
	}
	return f.PacketAt(int64(len(f.RawHeader())) + offset), false, nil
}

var errDamaged = errors.New("a packet is damaged")

// read reads packet n into buf, and parses it into p. After errDamaged, the next
// packet can still be read.
func (f *storedFile) read(p *asf.Packet, buf []byte, n int64) error {
	b, err := f.ReadPacket(buf, n)
	if errors.Is(err, io.EOF) && n >= f.Packets() {
		return io.EOF
	} else if err != nil {
		return contentError{fmt.Errorf("reading the file: %w", err)}
	}
	if err := p.Unmarshal(b, len(b)); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	p.Shift(-uint32(f.origin.Milliseconds()))
	return nil
}
