package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// UDP has no flow control. The part of a burst that overflows the player's socket, or the
// slowest link on the way, is lost. So datagrams are paced.
const (
	// Rates are in bits per second.
	maxRate = 100_000_000
	// A burst is what the rate allows in burstTime, within these sizes.
	burstTime          = 4 * time.Millisecond
	minBurst, maxBurst = 4 << 10, 32 << 10

	// A new H.264 player shows the live picture only once it has the whole cached GOP, and
	// its clock starts with the first frame. So the GOP takes at most joinTime to send.
	joinTime    = 150 * time.Millisecond
	minJoinRate = 10_000_000

	// An ASF player starts with the first frame and buffers for seconds, so it can be
	// paced more slowly: at asfSpeed times the bitrate, with the cached GOP taking at most
	// asfJoinTime.
	asfSpeed    = 5
	minASFRate  = 2_000_000
	asfJoinTime = 2 * time.Second
	// Pacing delays an ASF packet by at most maxASFDelay, in case the header understates
	// the bitrate.
	maxASFDelay = time.Second
)

// pace is a rate limit: the time for each byte, and the bytes that may go in one burst.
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

// rateToSend returns the rate at which sending the wanted packets takes d.
func rateToSend(packets []*bridge.Packet, wanted func(*bridge.Packet) bool, d time.Duration) int64 {
	var bytes int64
	for _, p := range packets {
		if wanted(p) {
			bytes += int64(len(p.Data))
		}
	}
	return 8 * bytes * 1000 / d.Milliseconds()
}

// paceJoin spreads out the cached GOP for a player that has joined a live stream.
func (p *player) paceJoin(out *udpSender) {
	live, ok := p.reader.(*bridge.Reader)
	if !ok || p.join == nil {
		return
	}
	// Most of the cached audio is not sent, so it does not count.
	rate := rateToSend(live.Backlog().Packets, func(packet *bridge.Packet) bool {
		i := p.trackIndex(packet.Track)
		return i >= 0 && (p.tracks[i].Kind == bridge.Video || packet.Time >= p.join.start)
	}, joinTime)
	out.slowTo(paceAt(max(rate, minJoinRate)), time.Now().Add(2*joinTime))
}

// setPace fits the pace to the selected streams, and to a live stream's cached GOP. The
// caller holds the mutex, unless nothing is playing.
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
