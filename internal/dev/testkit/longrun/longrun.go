// Package longrun simulates a broadcast of 60 days, for the tests of each output.
//
// All of it would be 300 million packets. So the encoder sends only the seconds
// around each moment at which a clock wraps, and is silent between them, while its
// clocks and the server's run on.
package longrun

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// These are the length of the broadcast, and the greatest A/V drift that is allowed.
const (
	Day      = 24 * time.Hour
	Length   = 60 * Day
	MaxDrift = 45 * time.Millisecond
)

// These are the IDs of the tracks, which are H.264 and AAC.
const (
	Video = 1 + iota
	Audio
)

const (
	// The encoder has been running for uptime, so its clock wraps on another day than ours.
	uptime  = 20 * Day
	preroll = 3 * time.Second
	// timelineStart is the first timestamp of a point's timeline, and also of that of HLS.
	timelineStart = 10 * time.Second
	asfWrap       = 1 << 32 * time.Millisecond
	margin        = 2 * time.Second

	videoFrame = 100 * time.Millisecond
	// The encoder's clock is 0.01% faster than ours, and its sound card 0.1% faster again.
	clockGain  = 10_000
	audioFrame = 1024 * time.Second * 1000 / (48000 * 1001)
)

var parameterSets = []byte{0, 0, 0, 1, 0x67, 0x42, 0xc0, 0x0a, 0xda, 0x79, 0, 0, 0, 1, 0x68, 0xce, 0x3c, 0x80}

// wrapTimes returns the start, the end, and each time at which a clock wraps. It assumes
// that RTP timestamps start at zero.
func wrapTimes() []time.Duration {
	list := []time.Duration{margin, asfWrap - uptime - preroll, asfWrap - timelineStart - preroll, Length}
	for _, clock := range []struct{ period, start time.Duration }{
		{1 << 32 * time.Second / 90000, 0}, {1 << 32 * time.Second / 48000, 0}, {1 << 33 * time.Second / 90000, timelineStart},
	} {
		for at := clock.period - clock.start; at < Length; at += clock.period {
			list = append(list, at)
		}
	}
	return list
}

// frames returns what the encoder sends. Each frame ends with the time of its capture.
func frames() (list []asf.Frame) {
	add := func(stream uint8, at time.Duration, key bool, data ...byte) {
		list = append(list, asf.Frame{Stream: stream, Time: uptime + at, Key: key, Data: fmt.Appendf(data, "@%d", at)})
	}
	for _, wrap := range wrapTimes() {
		from, to := (wrap - margin).Truncate(time.Second), wrap+margin
		for at := from; at < to; at += videoFrame {
			if at%time.Second == 0 {
				add(Video, at, true, append(bytes.Clone(parameterSets), 0, 0, 0, 1, 0x65, 0x88)...)
			} else {
				add(Video, at, false, 0, 0, 0, 1, 0x41, 0x9a)
			}
		}
		for at := (from + audioFrame).Truncate(audioFrame); at < to; at += audioFrame {
			add(Audio, at, true)
		}
	}
	slices.SortFunc(list, func(a, b asf.Frame) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Stream, b.Stream)) })
	return slices.CompactFunc(list, func(a, b asf.Frame) bool { return a.Time == b.Time && a.Stream == b.Stream })
}

// Play sends the broadcast as ASF packets through a demuxer and a point, in a synctest
// bubble. It calls start with the format. It then passes each packet that a reader of the
// point receives to the function that start returned. It returns how many frames were sent.
func Play(t *testing.T, start func(*bridge.Format) func(*bridge.Packet)) int {
	header := (&asf.Header{File: asf.FileProperties{PacketSize: 512, Preroll: preroll}, Streams: []asf.Stream{
		{Number: Video, Type: asf.VideoMedia, TypeData: asf.VideoFormat{Width: 16, Height: 16, FourCC: [4]byte([]byte("H264")), CodecData: parameterSets}.TypeData()},
		{Number: Audio, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 0xFF, Channels: 2, SampleRate: 48000, CodecData: []byte{0x11, 0x90}}.TypeData()},
	}}).AsBroadcast()
	sent := frames()
	synctest.Test(t, func(t *testing.T) {
		check := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		point := bridge.NewPoint("live", bridge.PointOptions{})
		defer point.Close()
		source, err := point.Claim(bridge.Peer{})
		check(err)
		raw, err := header.MarshalBinary()
		check(err)
		feed, muxer, began := asftrack.NewFeed(source), asf.NewMuxer(header), time.Now()
		format, err := feed.Header(raw)
		check(err)
		reader, err := point.Stream().Subscribe(bridge.ReaderOptions{})
		check(err)
		take := start(format)
		for i, f := range sent {
			elapsed := f.Time - uptime
			time.Sleep(time.Until(began.Add(elapsed - elapsed/clockGain)))
			check(muxer.Mux(f, uint32(i), f.Time, func(p *asf.Packet) error {
				raw, err = p.AppendBinary(raw[:0])
				return cmp.Or(err, feed.Packet(raw))
			}))
			batch, err := reader.Read(t.Context())
			check(err)
			take(batch.Packets[0])
		}
	})
	return len(sent)
}

// Captured returns when a frame was captured.
func Captured(frame []byte) time.Duration {
	at, _ := strconv.ParseInt(string(frame[bytes.LastIndexByte(frame, '@')+1:]), 10, 64) // an error gives zero, which fails the drift check
	return time.Duration(at)
}

// DriftChecker compares the times at which a player would show frames with those of their capture.
type DriftChecker struct {
	frames, back int
	last         [Audio + 1]time.Duration
	// These are the extremes of presentation time minus capture time. Their difference is the drift.
	least, greatest time.Duration
}

// Add records a frame and its presentation time.
func (c *DriftChecker) Add(track int, at time.Duration, frame []byte) {
	late := at - Captured(frame)
	c.frames++
	if c.frames == 1 {
		c.least, c.greatest = late, late
	}
	if at < c.last[track] {
		c.back++
	}
	c.last[track], c.least, c.greatest = at, min(c.least, late), max(c.greatest, late)
}

// Require checks that all frames have arrived, in order and in sync.
func (c *DriftChecker) Require(t *testing.T, sent int) {
	t.Helper()
	drift := c.greatest - c.least
	t.Logf("%d of %d frames, with a drift of %v; %d went back", c.frames, sent, drift, c.back)
	if c.frames != sent || c.back > 0 || drift >= MaxDrift {
		t.Fail()
	}
}
