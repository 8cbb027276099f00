package rtsp

import "time"

const (
	// A packet can be resent for historyAge (MS-RTSP 3.2.4.3), or until the history is full.
	historyAge        = 10 * time.Second
	maxHistoryBytes   = 4 << 20
	maxHistoryPackets = 8192

	// To prevent amplification by NACKs, a packet is resent at most maxResends times, and
	// resends spend a credit of bytes. The credit grows by half of the bytes that are
	// first sent.
	maxResends    = 3
	initialCredit = 32 << 10
	maxCredit     = 512 << 10
)

// history is the RTP-Resend-Queue of MS-RTSP: the latest packets of one RTP stream.
type history struct {
	ssrc    uint32
	first   uint16 // the sequence number of packets[0]; the rest follow without a gap
	packets []sentPacket
	bytes   int
	credit  int
}

type sentPacket struct {
	framed    []byte // shared by a live stream's players, so it lacks their RTP header fields
	sentAt    time.Time
	timestamp uint32
	resends   uint8
}

// add stores the framed packets that s is about to send. Their bytes must not change.
func (h *history) add(s *sender, framed []byte, timestamp uint32, now time.Time) {
	if s.ssrc != h.ssrc || s.sequence != h.first+uint16(len(h.packets)) {
		*h = history{ssrc: s.ssrc, first: s.sequence, credit: h.credit} // another stream carries the packets now
	}
	h.bytes += len(framed)
	h.credit = min(h.credit+len(framed)/2, maxCredit)
	for len(framed) > 0 {
		_, _, rest := cutFrame(framed)
		h.packets = append(h.packets, sentPacket{framed: framed[:len(framed)-len(rest)], sentAt: now, timestamp: timestamp})
		framed = rest
	}
	h.evict(now)
}

func (h *history) evict(now time.Time) {
	for len(h.packets) > 0 && (h.bytes > maxHistoryBytes || len(h.packets) > maxHistoryPackets || now.Sub(h.packets[0].sentAt) > historyAge) {
		h.bytes -= len(h.packets[0].framed)
		h.packets[0] = sentPacket{}
		h.packets = h.packets[1:]
		h.first++
	}
}

// appendCopy appends a framed packet exactly as it was sent (2.2.3.1). It appends
// nothing if the packet is unknown, or if a limit on resends has been reached.
func (h *history) appendCopy(b []byte, sequence uint16, now time.Time) []byte {
	h.evict(now)
	i := int(sequence - h.first)
	if i >= len(h.packets) {
		return b
	}
	packet := &h.packets[i]
	if packet.resends == maxResends || len(packet.framed) > h.credit {
		return b
	}
	packet.resends++
	h.credit -= len(packet.framed)
	original := sender{ssrc: h.ssrc, sequence: sequence}
	return original.appendFrame(b, packet.framed, packet.timestamp)
}
