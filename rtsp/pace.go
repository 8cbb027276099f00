package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// UDP has no flow control. What a player's socket or the slowest link on the way can't
// hold of a burst is lost, so datagrams are paced.
const (
	// Rates are in bits per second.
	maxRate = 100_000_000
	// A burst is what its rate allows in burstTime, within these sizes.
	burstTime          = 4 * time.Millisecond
	minBurst, maxBurst = 4 << 10, 32 << 10

	// A new player of H.264 shows the live picture only once it has all cached frames,
	// and its clock starts with the first. So they take joinTime at most.
	joinTime    = 150 * time.Millisecond
	minJoinRate = 10_000_000

	// A player of ASF starts with the first frame and buffers seconds, so it can be
	// sent to more gently: at asfSpeed times the bitrate, with the cached frames
	// taking asfJoinTime at most.
	asfSpeed    = 5
	minASFRate  = 2_000_000
	asfJoinTime = 2 * time.Second
	// Pacing holds a packet of ASF back by maxASFDelay at most, in case the header
	// understates the bitrate.
	maxASFDelay = time.Second
)

// pace is a rate, and the number of bytes that may go at once.
type pace struct {
	perByte time.Duration
	burst   int
}

// fullSpeed is the pace of live H.264, which must not be delayed.
var fullSpeed = paceAt(maxRate)

func paceAt(rate int64) pace {
	perByte := 8 * time.Second / time.Duration(min(rate, maxRate))
	return pace{perByte: perByte, burst: min(max(int(burstTime/perByte), minBurst), maxBurst)}
}

// duration is how long a number of bytes takes.
func (p pace) duration(bytes int) time.Duration { return time.Duration(bytes) * p.perByte }

// rateToSend returns the rate at which the packets that are wanted take d.
func rateToSend(packets []*bridge.Packet, wanted func(*bridge.Packet) bool, d time.Duration) int64 {
	var bytes int64
	for _, p := range packets {
		if wanted(p) {
			bytes += int64(len(p.Data))
		}
	}
	return 8 * bytes * 1000 / d.Milliseconds()
}

// paceJoin spreads out the cached frames of a player that has entered a live stream.
func (p *player) paceJoin(out *udpSender) {
	live, ok := p.reader.(*bridge.Reader)
	if !ok || p.join == nil {
		return
	}
	// Most cached sound is left out.
	rate := rateToSend(live.Backlog().Packets, func(packet *bridge.Packet) bool {
		i := p.trackIndex(packet.Track)
		return i >= 0 && (p.tracks[i].Kind == bridge.Video || packet.Time >= p.join.start)
	}, joinTime)
	out.slowTo(paceAt(max(rate, minJoinRate)), time.Now().Add(2*joinTime))
}

// setPace fits the pace to the selected streams, and to a live stream's cached frames.
// The caller holds the mutex, or nothing plays.
func (a *asfSession) setPace(cached []*bridge.Packet) {
	var bitrate int64
	for _, t := range a.content.format.Tracks {
		if a.selection[t.ID] != nil {
			bitrate += int64(t.Bitrate)
		}
	}
	selected := func(p *bridge.Packet) bool { return a.selection[p.Track] != nil }
	a.pace = paceAt(max(minASFRate, asfSpeed*bitrate, rateToSend(cached, selected, asfJoinTime)))
}
