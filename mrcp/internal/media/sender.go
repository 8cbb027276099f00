package media

import (
	"crypto/rand"
	"encoding/binary"
	mathrand "math/rand/v2"
	"strings"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	// Audio that is this much later than it was due starts a new talkspurt.
	spurtGap = 3 * pcm.Frame
	// A key press takes keyFrames in all. The key is held for keyHeld frames,
	// its end is sent three times (RFC 4733 2.5.1.4), and the rest is a pause.
	keyHeld, keyFrames = 5, 10
	keyVolume          = 10
)

// NTP returns t as a 64-bit NTP timestamp.
func NTP(t time.Time) uint64 {
	const from1900 = 2208988800
	return uint64(t.Unix()+from1900)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// sender builds the RTP and RTCP packets of one SSRC.
type sender struct {
	format          Format
	name            string
	ssrc            uint32
	sequence        uint16
	timestamp       uint32    // of the next sample
	due             time.Time // the wall-clock time of that sample, if there is no gap
	keyTime         uint32
	packets, octets uint32
}

func newSender(format Format) sender {
	return sender{
		format: format, name: rand.Text(),
		ssrc: mathrand.Uint32(), sequence: uint16(mathrand.Uint32()), timestamp: mathrand.Uint32(),
	}
}

// advance moves the RTP clock on by n samples. It returns their timestamp, and
// whether they start a talkspurt.
func (s *sender) advance(n int, now time.Time) (timestamp uint32, spurt bool) {
	rate := s.format.Audio.Rate
	if late := now.Sub(s.due); s.due.IsZero() || late > spurtGap {
		if !s.due.IsZero() {
			s.timestamp += uint32(pcm.Count(late.Truncate(pcm.Frame), rate))
		}
		s.due, spurt = now, true
	}
	timestamp = s.timestamp
	s.timestamp += uint32(n)
	s.due = s.due.Add(pcm.Duration(int64(n), rate))
	return timestamp, spurt
}

func (s *sender) audio(samples []int16, now time.Time) []byte {
	timestamp, spurt := s.advance(len(samples), now)
	return s.packet(s.format.Audio.Type, timestamp, spurt, s.format.Audio.encode(samples))
}

// key returns the packet for one of the keyFrames of a press, or nil in the pause.
func (s *sender) key(key byte, frame int, now time.Time) []byte {
	timestamp, _ := s.advance(pcm.Count(pcm.Frame, s.format.Audio.Rate), now)
	if frame == 0 {
		s.keyTime = timestamp
	}
	if frame >= keyHeld+2 {
		return nil
	}
	payload := []byte{byte(strings.IndexByte(Keys, key)), keyVolume}
	if frame >= keyHeld-1 {
		payload[1] |= 0x80
	}
	held := pcm.Count(time.Duration(min(frame+1, keyHeld))*pcm.Frame, s.format.Events.Rate)
	return s.packet(s.format.Events.Type, s.keyTime, frame == 0, binary.BigEndian.AppendUint16(payload, uint16(held)))
}

func (s *sender) packet(payloadType uint8, timestamp uint32, marker bool, payload []byte) []byte {
	p := rtp.Packet{Payload: payload, Header: rtp.Header{
		Version: 2, Marker: marker, PayloadType: payloadType, SequenceNumber: s.sequence, Timestamp: timestamp, SSRC: s.ssrc,
	}}
	s.sequence++
	s.packets++
	s.octets += uint32(len(payload))
	b, _ := p.Marshal() // Only extensions and padding can fail.
	return b
}

// report returns a compound RTCP packet (RFC 3550 6.1).
func (s *sender) report(bye bool) []byte {
	packets := []rtcp.Packet{
		&rtcp.SenderReport{SSRC: s.ssrc, NTPTime: NTP(s.due), RTPTime: s.timestamp, PacketCount: s.packets, OctetCount: s.octets},
		rtcp.NewCNAMESourceDescription(s.ssrc, s.name),
	}
	if bye {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{s.ssrc}})
	}
	b, _ := rtcp.Marshal(packets) // These packets have no fields that could be too large.
	return b
}
