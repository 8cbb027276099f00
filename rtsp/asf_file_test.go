package rtsp

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAFileIsPausedResumedAndSoughtAfterItsEnd(t *testing.T) {
	f := newASFFixture(t, nil)
	p := f.dial(t)
	if sdp := p.start("/talk.wmv", 1, 2); !strings.Contains(sdp, "a=range:npt=0.000-1.960\r") || strings.Contains(sdp, "broadcast") {
		t.Errorf("the description is %s", sdp)
	}
	p.require("PLAY", "/talk.wmv", "Range: npt=0.000-")
	requireFrames(t, p.until(5), map[uint8][]int{1: span(0, 6), 2: span(0, 6)})
	if res := p.ask("PLAY", "/talk.wmv", "Range: npt=9-"); res.StatusCode != 457 || !strings.Contains(res.StatusMessage, "beyond the file's end") {
		t.Errorf("a seek beyond the end got %v", res)
	}
	p.require("PAUSE", "/talk.wmv")
	had := len(p.frames)
	if p.require("GET_PARAMETER", "/talk.wmv"); len(p.frames) != had {
		t.Error("frames came during the pause")
	}
	p.require("PLAY", "/talk.wmv")
	p.request()
	requireFrames(t, p.take(), map[uint8][]int{1: span(6, 50), 2: span(6, 50)})

	p.requests = nil
	p.require("TEARDOWN", "/talk.wmv/stream=1")
	if got := first(p.require("PLAY", "/talk.wmv", "Range: npt=0:00:01.7-").Header, "Range"); got != "npt=1.600-1.960" {
		t.Errorf("the seek went to %s", got)
	}
	p.request()
	requireFrames(t, p.take(), map[uint8][]int{2: span(40, 50)})

	// Each frame of video has two packets, and one of sound follows.
	p.require("PLAY", "/talk.wmv", "Range: x-asf-packet=30-35")
	p.request()
	requireFrames(t, p.take(), map[uint8][]int{2: {10, 11}})
}

func TestAPacketWithoutItsPaddingStatesItsLengthOrIsFull(t *testing.T) {
	const size = 100
	for length := 1; length <= size-26; length++ {
		data := bytes.Repeat([]byte{7}, length)
		b := must(appendUnpadded(nil, asf.Packet{
			ErrorCorrection: []byte{0x82, 0, 0}, Layout: asf.Layout{Number: asf.Byte, Offset: asf.DWord, Replicated: asf.Byte},
			Payloads: []asf.Payload{{Stream: 1, Replicated: make([]byte, 8), Data: data}},
		}, size))
		var p asf.Packet
		if err := p.Unmarshal(b, size); err != nil || !bytes.Equal(p.Payloads[0].Data, data) || p.Layout.Length == asf.Absent && len(b) != size {
			t.Errorf("a payload of %d bytes gave a packet of %d, and %v", length, len(b), err)
		}
	}
}

func TestRangesAreRead(t *testing.T) {
	const open = math.MaxInt64
	for text, want := range map[string]playRange{
		"": {noRange, 0, open}, "npt=now-": {noRange, 0, open}, "npt=-3": {noRange, 0, 3e9}, "npt=12.5-": {inTime, 12.5e9, open},
		"npt = 1:02:03.-4000;time=19970123T143720Z": {inTime, int64(3723 * time.Second), 4000e9}, "x-asf-byte=5-9": {inBytes, 5, 9},
	} {
		if got, err := parseRange(text); err != nil || got != want {
			t.Errorf("%q gave %v and %v", text, got, err)
		}
	}
	for _, text := range []string{"npt", "npt=5", "npt=5-4", "npt=NaN-", "npt=1e9-", "npt=99999999999-", "smpte=0:00:01-", "x-asf-packet=-", "=1-"} {
		if got, err := parseRange(text); err == nil {
			t.Errorf("%q gave %v", text, got)
		}
	}
}

func FuzzRange(f *testing.F) {
	f.Add("npt=1:02:03.5-4000")
	f.Add("x-asf-byte=5-")
	f.Fuzz(func(t *testing.T, text string) {
		if r, err := parseRange(text); err == nil && (r.from < 0 || r.to < r.from) {
			t.Errorf("%q gave %v", text, r)
		}
	})
}

func FuzzStreamSwitches(f *testing.F) {
	f.Add("SSEntry: 4294967295 1 0\nSSEntry: 1 2 1 a b\n2 1 0\n1 1 2")
	f.Fuzz(func(t *testing.T, text string) {
		s := selection{}
		for line := range strings.Lines(text) {
			change, err := parseSwitch(line)
			if err != nil {
				continue
			}
			if s.apply(change); len(line)%2 == 0 {
				continue // another switch comes before the keyframe
			}
			if wanted := change.to != noStream && change.level != noFrames; s.takes(change.to, true, true) != wanted {
				t.Fatalf("after %q a keyframe is sent: %v", line, !wanted)
			}
		}
	})
}
