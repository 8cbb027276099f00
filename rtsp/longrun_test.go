package rtsp

import (
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
)

// reportedClock turns RTP times into NTP times by the latest sender report (RFC 3550 6.4.1).
type reportedClock struct {
	rate   time.Duration
	report *rtcp.SenderReport
	last   uint32
	wraps  int
}

func (c *reportedClock) at(timestamp uint32) time.Duration {
	if timestamp < c.last && timestamp-c.last < uint32(c.rate) {
		c.wraps++
	}
	c.last = timestamp
	ntp := time.Duration(c.report.NTPTime>>32)*time.Second + time.Duration(uint32(c.report.NTPTime))*time.Second>>32
	return ntp + time.Duration(int32(timestamp-c.report.RTPTime))*time.Second/c.rate
}

func TestSixtyDaysOfRTP(t *testing.T) {
	var judge longrun.DriftChecker
	clocks := map[int]*reportedClock{longrun.Video: {rate: 90000}, longrun.Audio: {rate: 48000}}
	p := player{send: func(framed []byte) error {
		for len(framed) > 0 {
			channel, b, rest := cutFrame(framed)
			track, packet := int(channel/2), rtp.Packet{}
			if framed = rest; channel%2 == 1 {
				clocks[track].report = must(rtcp.Unmarshal(b))[0].(*rtcp.SenderReport)
			} else if packet.Unmarshal(b) == nil && packet.Marker {
				judge.Add(track, clocks[track].at(packet.Timestamp), packet.Payload)
			}
		}
		return nil
	}}
	judge.Require(t, longrun.Play(t, func(f *bridge.Format) func(*bridge.Packet) {
		for _, track := range f.Tracks {
			p.add(&sender{track: track, payloadType: 96, clockRate: int(clocks[track.ID].rate), channel: uint8(2 * track.ID)})
		}
		var reported time.Time
		return func(packet *bridge.Packet) {
			batch := bridge.Batch{Packets: []*bridge.Packet{packet}}
			if p.join == nil {
				p.joinAt(batch)
			}
			if time.Since(reported) > reportPeriod {
				reported = time.Now()
				must(0, p.report(false))
			}
			must(0, p.sendBatch(batch.Packets))
		}
	}))
	if video, audio := clocks[longrun.Video].wraps, clocks[longrun.Audio].wraps; video != 108 || audio != 57 {
		t.Errorf("the clocks have wrapped %d and %d times while packets flowed", video, audio)
	}
}
