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

	// channel is the interleaved channel of RTP, and RTCP has the next. Over UDP it only
	// tells senders apart.
	channel uint8
	// ports are the player's for RTP and RTCP, over UDP.
	ports [2]netip.AddrPort
	// byeOnRTPPort sends BYE to the RTP port. FFmpeg's library accepts it there. It reads
	// its RTCP port first, so a BYE on that would stop it with the last packets unread.
	byeOnRTPPort bool

	ssrc     uint32
	sequence uint16
	base     uint32 // the RTP time of the session's start
	last     uint32 // the RTP time of the latest packet
	packets  uint32
	octets   uint32

	lastInput time.Time // when the source last had a packet for it
}

func (s *sender) randomize() {
	var b [6]byte
	rand.Read(b[:])
	// Some players mishandle an early wraparound, so both start in the lower half of their
	// range.
	s.sequence, s.base = binary.BigEndian.Uint16(b[:])>>1, binary.BigEndian.Uint32(b[2:])>>1
}

// setTransport sets the channel or the ports that a transport names. Media goes only to
// the address that asked for it.
func (s *sender) setTransport(transport headers.Transport, player bridge.Peer) error {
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
		s.byeOnRTPPort = strings.HasPrefix(player.Agent, "Lavf")
	}
	return nil
}

// timestamp converts a time since the session's start to an RTP timestamp.
func (s *sender) timestamp(d time.Duration) uint32 {
	return s.base + uint32(timebase.Ticks(d, s.clockRate))
}

// appendFrame appends a copy of shared packets, and fills in this sender's channel and RTP
// header fields.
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

// appendReport appends a sender report (RFC 3550 6.4.1) that maps the time d after the
// session's start to the wall-clock time epoch+d. Players pair streams by their common
// CNAME, and synchronize them by these times.
func (s *sender) appendReport(b []byte, epoch time.Time, d time.Duration, name string, goodbye bool) ([]byte, error) {
	packets := []rtcp.Packet{
		&rtcp.SenderReport{SSRC: s.ssrc, NTPTime: ntpTime(epoch.Add(d)), RTPTime: s.timestamp(d), PacketCount: s.packets, OctetCount: s.octets},
		rtcp.NewCNAMESourceDescription(s.ssrc, name),
	}
	channel := s.channel + 1
	if goodbye && s.byeOnRTPPort {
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
