package rtsp

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/headers"
	"github.com/pion/rtcp"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/timebase"
)

// sender is one RTP stream to one player.
type sender struct {
	track       bridge.Track // as it was described
	payloadType uint8
	clockRate   int
	url         string // for RTP-Info

	// channel is the interleaved channel of RTP. Over UDP it only tells senders
	// apart. RTCP has the next.
	channel uint8
	// ports are the player's for RTP and RTCP, over UDP.
	ports [2]netip.AddrPort
	// byeInLine sends BYE to the RTP port. FFmpeg's library takes it there, and reads
	// its RTCP port first: it would stop with the last packets unread.
	byeInLine bool

	ssrc     uint32
	sequence uint16
	base     uint32 // the RTP time of the session's start
	last     uint32 // the RTP time of the latest packet
	packets  uint32
	octets   uint32

	fedAt time.Time // when the source last had a packet for it
}

func (s *sender) randomize() {
	var b [6]byte
	rand.Read(b[:])
	// Some players mishandle an early wrap, so both start in their lower half.
	s.sequence, s.base = binary.BigEndian.Uint16(b[:])>>1, binary.BigEndian.Uint32(b[2:])>>1
}

// aim sets the channel or the ports that a transport names. Media goes only to the
// address that asked for it.
func (s *sender) aim(transport headers.Transport, player bridge.Peer) error {
	if ids := transport.InterleavedIDs; ids != nil {
		if last := max(ids[0]+1, ids[1]); last > math.MaxUint8 {
			return fmt.Errorf("there is no channel %d", last)
		}
		s.channel = uint8(ids[0])
	} else if ports := transport.ClientPorts; ports != nil {
		if min(ports[0], ports[1]) < 1 || max(ports[0], ports[1]) > math.MaxUint16 {
			return fmt.Errorf("there are no ports %d and %d", ports[0], ports[1])
		}
		for i, port := range ports {
			s.ports[i] = netip.AddrPortFrom(player.Address.Addr(), uint16(port))
		}
		s.byeInLine = strings.HasPrefix(player.Agent, "Lavf")
	}
	return nil
}

// timestamp converts a time since the session's start.
func (s *sender) timestamp(d time.Duration) uint32 {
	return s.base + uint32(timebase.Ticks(d, s.clockRate))
}

// appendFrame appends shared packets, and makes them this sender's.
func (s *sender) appendFrame(b, packets []byte, timestamp uint32) []byte {
	start := len(b)
	b = append(b, packets...)
	for rest := b[start:]; len(rest) > 0; {
		var packet []byte
		rest[1] = s.channel
		_, packet, rest = cutFrame(rest)
		binary.BigEndian.PutUint16(packet[2:], s.sequence)
		binary.BigEndian.PutUint32(packet[4:], timestamp)
		binary.BigEndian.PutUint32(packet[8:], s.ssrc)
		s.sequence++
		s.packets++
		s.octets += uint32(len(packet) - rtpHeaderSize)
	}
	s.last = timestamp
	return b
}

// appendReport appends a sender report (RFC 3550 6.4.1) which says that the time
// d after the session's start is that long after epoch. Players pair streams by
// their common name, and bring them into step by these times.
func (s *sender) appendReport(b []byte, epoch time.Time, d time.Duration, name string, goodbye bool) ([]byte, error) {
	packets := []rtcp.Packet{
		&rtcp.SenderReport{SSRC: s.ssrc, NTPTime: ntpTime(epoch.Add(d)), RTPTime: s.timestamp(d), PacketCount: s.packets, OctetCount: s.octets},
		rtcp.NewCNAMESourceDescription(s.ssrc, name),
	}
	channel := s.channel + 1
	if goodbye && s.byeInLine {
		channel = s.channel
	}
	if goodbye {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{s.ssrc}})
	}
	compound, err := rtcp.Marshal(packets)
	return append(appendFrameHeader(b, channel, len(compound)), compound...), err
}

func ntpTime(t time.Time) uint64 {
	const secondsFrom1900To1970 = 2208988800
	return uint64(t.Unix()+secondsFrom1900To1970)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}
