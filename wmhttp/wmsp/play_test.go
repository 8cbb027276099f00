package wmsp_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestCapturedRequestsOfRealPlayersAreServed(t *testing.T) {
	for _, player := range []string{"ffmpeg", "vlc", "mplayer"} {
		t.Run(player, func(t *testing.T) {
			requests := strings.SplitAfter(string(testkit.ReadShared(t, "captures/mmsh-requests-"+player+".txt")), "\r\n\r\n")
			s := newStation(t, usualHeader())
			s.publish("2:OLD 2:KEY 1:a")
			describe := s.send(requests[0])
			wantCommonHeaders(t, describe, "application/vnd.ms.wms-hdr.asfv1")
			equal(t, "Describe", describe.rest(), "$H")
			play := s.send(requests[1])
			wantCommonHeaders(t, play, "application/x-mms-framed")
			equal(t, "Content-Length", play.field("Content-Length"), "")
			s.publish("2:delta")
			s.stream.End()
			equal(t, "Play", play.rest(), "$H 2:KEY 1:a 2:delta $E0")
			equal(t, "same header", bytes.Equal(play.packets[0].payload, describe.packets[0].payload), true)
		})
	}
}

func TestFramesOfRealFilesReachThePlayerByteForByte(t *testing.T) {
	for _, path := range testkit.Corpus(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			file, err := os.Open(path)
			check(t, err)
			defer file.Close()
			r, err := asf.NewReader(file)
			check(t, err)
			s, entries := newStation(t, r.Header()), "Pragma: stream-switch-entry="
			for _, stream := range r.Header().Streams {
				entries += fmt.Sprintf("ffff:%x:0 ", stream.Number)
			}
			a := s.get(oldPlayer, playToken, entries)
			var want []asf.Frame
			started := map[uint8]bool{}
			for f, err := r.ReadFrame(); err == nil; f, err = r.ReadFrame() {
				s.stream.Publish(&bridge.Packet{Track: int(f.Stream), Time: f.Time, Key: f.Key, Data: f.Data, Extensions: f.Extensions})
				f.Key = f.Key || r.Header().Stream(f.Stream).Type != asf.VideoMedia
				if started[f.Stream] = started[f.Stream] || f.Key; started[f.Stream] {
					want = append(want, f)
				}
			}
			equal(t, "streams that had a keyframe", fmt.Sprint(started), strings.ReplaceAll(fmt.Sprint(started), "false", "true"))
			s.stream.End()
			a.rest()
			sameFrames(t, a.frames, want)
		})
	}
}

func TestPlayerGetsOnlyTheStreamsThatItSelects(t *testing.T) {
	const all = "1:a 2:KEY 2:delta 10:b 16:c "
	for _, c := range []struct{ name, agent, entries, want string }{
		{"one stream", newPlayer, "ffff:1:0", "1:a "},
		{"keyframes only", oldPlayer, "ffff:1:1 ffff:2:1", "1:a 2:KEY "},
		{"turned off", oldPlayer, "ffff:1:2 ffff:2:0", "2:KEY 2:delta "},
		{"switched", oldPlayer, "ffff:1:0 1:A:0", "10:b "},
		{"hex", oldPlayer, "ffff:1:0 ffff:2:0 ffff:a:0 ffff:10:0", all},
		{"decimal", oldPlayer, "ffff:1:0 ffff:2:0 ffff:10:0 ffff:16:0", all},
		{"decimal, with some off", oldPlayer, "ffff:1:2 ffff:2:2 ffff:10:0 ffff:16:2", "10:b "},
		{"hex where both fit", oldPlayer, "ffff:10:0", "16:c "},
		{"two headers", oldPlayer, "ffff:1:0\r\nPragma: stream-switch-entry=ffff:a:0", "1:a 10:b "},
		{"with their count", oldPlayer, "ffff:1:0\r\nPragma: stream-switch-count=1", "1:a "},
		{"with a count of zero", oldPlayer, "ffff:1:0\r\nPragma: stream-switch-count=0", "1:a "},
		{"an unknown stream", oldPlayer, "ffff:7:0", ""},
		{"no selection", oldPlayer, "", ""},
		{"no selection by an old server", "NSServer/4.1.0.3917", "", all},
		{"no selection by server 5.0", "NSServer/5.0", "", all},
		{"no selection by a later server", "NSServer/5.1", "", ""},
		{"a selection by an old server", "NSServer/4.1", "ffff:1:0", "1:a "},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStation(t, headerOf(audioStream(1, 8000), videoStream(2, 320), audioStream(10, 8000), audioStream(16, 8000)))
			lines := []string{playToken}
			if c.entries != "" {
				lines = append(lines, "Pragma: stream-switch-entry="+c.entries)
			}
			a := s.get(c.agent, lines...)
			a.read("$H")
			s.publish(all)
			s.stream.End()
			equal(t, "body", a.rest(), c.want+"$E0")
			equal(t, "$D packets", len(a.all('D')), len(strings.Fields(c.want)))
		})
	}
}

func TestChunkedCodingIsUsedOnlyWhenAskedFor(t *testing.T) {
	for token, want := range map[string]string{"version11-enabled=1": "HTTP/1.1 chunked", "version11-enabled=0": "HTTP/1.0 ", "no-cache": "HTTP/1.0 "} {
		s := newStation(t, usualHeader())
		a := s.get(newPlayer, playToken, bothStreams, "Pragma: "+token)
		equal(t, token, a.lines[0][:9]+a.field("Transfer-Encoding"), want)
		s.publish("2:KEY")
		s.stream.End()
		equal(t, "body", a.rest(), "$M $H 2:KEY $E0")
	}
}

func TestSeekingAndSpeedHaveNoEffectOnALiveStream(t *testing.T) {
	s := newStation(t, usualHeader())
	s.publish("2:OLD 2:KEY")
	for _, seek := range []string{"stream-time=40", "stream-time=0,packet-num=0", "packet-num=4294967295,stream-offset=0:1024", "playlist-seek-id=64"} {
		a := s.get(newPlayer, playToken, bothStreams, "Pragma: "+seek, "Pragma: Speed=5.000")
		equal(t, "body", a.read("2:KEY"), "$M $H 2:KEY")
		for _, word := range []string{"accel", "burst", "speed", "x-startupprofile", "fastcache"} {
			equal(t, word+" is in the response", strings.Contains(strings.ToLower(strings.Join(a.lines, "")), word), false)
		}
	}
}

func TestDataPacketsAreNumberedAndPaddedOnlyForOldServers(t *testing.T) {
	s := newStation(t, usualHeader())
	player, server := s.get(oldPlayer, playToken, bothStreams), s.get("NSServer/4.1", playToken)
	s.publish(strings.Repeat("1:a ", 300))
	s.stream.End()
	for a, padded := range map[*answer]bool{player: false, server: true} {
		a.rest()
		equal(t, "$D packets", len(a.all('D')), 300)
		for i, p := range a.all('D') {
			equal(t, "location and flags", fmt.Sprint(p.location, p.flags), fmt.Sprint(i, i%256))
			equal(t, "padded", len(p.payload) == packetSize, padded)
		}
	}
}

func TestPacketSizeIsBroughtWithinWhatADataPacketHolds(t *testing.T) {
	for size, want := range map[int]int{24: 512, 100000: 65527} {
		h := usualHeader()
		h.File.PacketSize = size
		s, data := newStation(t, h), bytes.Repeat([]byte("0123456"), 30000)
		a := s.get(oldPlayer, playToken, bothStreams)
		s.stream.Publish(&bridge.Packet{Track: 1, Data: data, Extensions: make([]byte, 247)}, &bridge.Packet{Track: 1, Data: data, Extensions: make([]byte, 60000)})
		s.stream.End()
		a.rest()
		equal(t, "packet size", a.header.File.PacketSize, want)
		sameFrames(t, a.frames, []asf.Frame{{Stream: 1, Key: true, Data: data, Extensions: make([]byte, 247)}, {Stream: 1, Key: true, Data: data}})
	}
}

func TestTimeGoesOnThroughTheWrapOfTheClock(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(oldPlayer, playToken, bothStreams)
	s.clock = 1<<32*time.Millisecond - 3060*time.Millisecond
	s.publish("1:a 1:b")
	a.read("1:b")
	equal(t, "step", a.frames[1].Time-a.frames[0].Time, 40*time.Millisecond)
}

func TestClosingTheServerEndsEachPlay(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(oldPlayer, playToken, bothStreams)
	s.server.Close()
	equal(t, "body", a.rest(), "$H $E0")
	equal(t, "status of a later Play", s.get(oldPlayer, playToken).status, 503)
}

func TestPlayerThatLeavesIsForgottenThoughNothingIsSent(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(oldPlayer, playToken, bothStreams)
	equal(t, "agent", s.stream.Readers()[0].Peer.Agent, oldPlayer)
	check(t, a.conn.Close())
	testkit.Eventually(t, "the reader is gone", func() bool { return len(s.stream.Readers()) == 0 })
}
