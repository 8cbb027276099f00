package wmsp_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestSourceThatReturnsWithTheSameStreamsGoesUnannounced(t *testing.T) {
	s := newStation(t, usualHeader())
	a := s.get(oldPlayer, playToken, bothStreams)
	s.publish("2:ONE")
	again := headerOf(videoStream(2, 320), audioStream(1, 32000))
	again.File = asf.FileProperties{ID: asf.GUID{7}, PacketSize: 8000, Preroll: 5 * time.Second}
	again.Content.Title = "another"
	s.setHeader(again)
	s.publish("2:TWO" + strings.Repeat("O", 3000))
	s.stream.End()
	equal(t, "body", a.rest(), "$H 2:ONE 2:TWOOOOOOOO $E0")
	equal(t, "time", a.frames[1].Time, s.clock)
}

func TestChangedStreamsAreAnnounced(t *testing.T) {
	for name, change := range map[string]func(*asf.Header){
		"picture size":   func(h *asf.Header) { h.Streams[1] = videoStream(2, 640) },
		"audio bitrate":  func(h *asf.Header) { h.Streams[0] = audioStream(1, 64000) },
		"stream number":  func(h *asf.Header) { h.Streams[0].Number = 5 },
		"another stream": func(h *asf.Header) { h.Streams = append(h.Streams, asf.Stream{Number: 3, Type: asf.CommandMedia}) },
		"payload extensions": func(h *asf.Header) {
			h.Streams[1].Extended = &asf.ExtendedStream{Extensions: []asf.ExtensionSystem{{ID: asf.ExtensionSampleDuration, Size: 2}}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStation(t, usualHeader())
			older, newer := s.get(oldPlayer, playToken, bothStreams), s.get(newPlayer, playToken, bothStreams)
			s.publish("2:ONE")
			h := usualHeader()
			change(h)
			s.setHeader(h)
			s.publish("2:TWO")
			s.stream.End()
			equal(t, "old player", older.rest(), "$H 2:ONE $C0 $H 2:TWO $E0")
			equal(t, "new player", newer.rest(), "$M $H 2:ONE $E1 $C0 $M $H 2:TWO $E0")
			for i, m := range newer.all('M') {
				equal(t, "names its entry", strings.HasPrefix(string(m.payload), fmt.Sprintf("playlist-gen-id=%d,", i+1)), true)
				equal(t, "incarnations", [2]uint8{m.incarnation, newer.all('H')[i].incarnation}, [2]uint8{uint8(i), uint8(i)})
			}
		})
	}
}

func TestSelectionFollowsTheStreamsThroughChanges(t *testing.T) {
	s := newStation(t, headerOf(audioStream(1, 32000), videoStream(2, 320), audioStream(3, 96000)))
	sound := s.get(oldPlayer, playToken, "Pragma: stream-switch-entry=ffff:3:0")
	picture := s.get(oldPlayer, playToken, "Pragma: stream-switch-entry=ffff:2:1")
	s.setHeader(headerOf(videoStream(1, 640)))
	s.publish("1:ONE 1:delta")
	s.setHeader(headerOf(audioStream(4, 20000), audioStream(5, 128000), videoStream(6, 320)))
	s.publish("4:low 5:high 6:TWO")
	s.setHeader(headerOf(audioStream(1, 96000), audioStream(3, 96000)))
	s.publish("1:twin 3:same")
	s.stream.End()
	equal(t, "sound", sound.rest(), "$H $C0 $H $C0 $H 5:high $C0 $H 3:same $E0")
	equal(t, "picture", picture.rest(), "$H $C0 $H 1:ONE $C0 $H 6:TWO $C0 $H $E0")
}

func TestChangeBetweenDescribeAndPlayIsAnnouncedAtOnce(t *testing.T) {
	s := newStation(t, usualHeader())
	describe := s.get(newPlayer)
	s.setHeader(headerOf(audioStream(3, 32000), videoStream(4, 640)))
	s.publish("4:KEY 3:a")
	a := s.get(newPlayer, playToken, bothStreams, describe.session())
	equal(t, "expect-new-header", a.token("expect-new-header"), "1")
	equal(t, "body", a.read("3:a"), "$M $H $C0 $M $H 4:KEY 3:a")
}

func TestSecondDescribeOfOtherContentNamesAnotherEntry(t *testing.T) {
	s := newStation(t, usualHeader())
	session := s.get(newPlayer).session()
	equal(t, "same content", s.get(newPlayer, session).token("playlist-gen-id"), "1")
	s.setHeader(headerOf(videoStream(1, 640)))
	equal(t, "other content", s.get(newPlayer, session).token("playlist-gen-id"), "2")
}
