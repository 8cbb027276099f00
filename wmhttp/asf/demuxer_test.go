package asf_test

import (
	"bytes"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestFragmentsOfInterleavedStreamsAreJoined(t *testing.T) {
	got := demux(t, asf.NewDemuxer(newHeader(512)),
		packetOf(t, fragment(2, 4, 3, 6, 2960, "end"), fragment(2, 5, 0, 6, 3000, "pic"), fragment(1, 0, 0, 5, 3100, "so")),
		packetOf(t, fragment(9, 0, 0, 1, 3000, "?"), fragment(1, 0, 2, 5, 3100, "und"), fragment(2, 5, 3, 6, 3000, "tur")))
	sameFrames(t, got, []asf.Frame{{Stream: 1, Time: 100 * ms, Data: []byte("sound")}, {Stream: 2, Data: []byte("pictur")}})
}

func TestFrameWithAMissingFragmentIsLostAlone(t *testing.T) {
	d := asf.NewDemuxer(newHeader(512))
	got := demux(t, d, packetOf(t, fragment(2, 1, 0, 6, 3000, "ab"), fragment(2, 1, 4, 6, 3000, "ef"), fragment(2, 2, 0, 2, 3040, "gh")))
	sameFrames(t, got, []asf.Frame{{Stream: 2, Time: 40 * ms, Data: []byte("gh")}})
	equal(t, "lost", d.Lost(), 1)
}

func TestCompressedPayloadIsSplitIntoTimedFrames(t *testing.T) {
	got := demux(t, asf.NewDemuxer(newHeader(512)), packetOf(t, asf.Payload{Stream: 2, Offset: 3000, Replicated: []byte{40}, Data: []byte("\x01a\x00\x02bc")}))
	sameFrames(t, got, []asf.Frame{{Stream: 2, Data: []byte("a")}, {Stream: 2, Time: 80 * ms, Data: []byte("bc")}})
}

func TestFramesAheadOfTheDamageAreSaved(t *testing.T) {
	packet := packetOf(t, fragment(1, 0, 0, 1, 3000, "a"), fragment(2, 0, 0, 3, 3000, "bcd"))
	got, err := asf.NewDemuxer(newHeader(512)).Demux(nil, packet[:len(packet)-1])
	wantError(t, err, "payload 2 of 2")
	clear(packet) // frames must not share it
	sameFrames(t, got, []asf.Frame{{Stream: 1, Data: []byte("a")}})
}

func TestTimeCountsOnWhereTheClockWraps(t *testing.T) {
	const wrap = (1<<32)*ms - preroll
	got := demux(t, asf.NewDemuxer(newHeader(512)), packetOf(t,
		fragment(1, 0, 0, 1, math.MaxUint32, "a"), fragment(1, 1, 0, 1, 2000, "b"), fragment(2, 0, 0, 1, math.MaxUint32-999, "c")))
	sameFrames(t, got, []asf.Frame{
		{Stream: 1, Time: wrap - ms, Data: []byte("a")}, {Stream: 1, Time: wrap + 2000*ms, Data: []byte("b")}, {Stream: 2, Time: wrap - 1000*ms, Data: []byte("c")},
	})
}

func TestSpreadAudioIsPutInOrderAndSpreadAgain(t *testing.T) {
	h := newHeader(512)
	h.Streams[0].ErrorCorrection, h.Streams[0].ErrorCorrectionData = asf.AudioSpread, unhex("02 0600 0200 0100 00")
	got := demux(t, asf.NewDemuxer(h), packetOf(t, fragment(1, 0, 0, 12, 3000, "aacceebbddff")))
	sameFrames(t, got, []asf.Frame{{Stream: 1, Data: []byte("aabbccddeeff")}})
	equal(t, "spread on the wire", bytes.Contains(writeFile(t, h, got...), []byte("aacceebbddff")), true)
}

func TestDeclaredSizeIsNotAllocatedBeforeItsBytesCome(t *testing.T) {
	var payloads []asf.Payload
	for i := range uint32(60) {
		payloads = append(payloads, fragment(2, i, 0, asf.MaxFrameSize, 0, "x"))
	}
	d, packet := asf.NewDemuxer(newHeader(2000)), packetOf(t, payloads...)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	demux(t, d, packet)
	runtime.ReadMemStats(&after)
	if n := after.TotalAlloc - before.TotalAlloc; n > 1<<20 {
		t.Fatalf("a packet of %d bytes made %d be allocated", len(packet), n)
	}
}

func TestUnfinishedFramesAreBoundedTogether(t *testing.T) {
	h := newHeader(asf.MaxPacketSize)
	h.Streams = append(h.Streams, asf.Stream{Number: 3})
	d, part := asf.NewDemuxer(h), strings.Repeat("x", 1_000_000)
	var err error
	for i := uint32(0); i < 3*16 && err == nil; i++ {
		_, err = d.Demux(nil, packetOf(t, fragment(uint8(1+i/16), 0, i%16*1_000_000, asf.MaxFrameSize, 0, part)))
	}
	wantError(t, err, "unfinished frames")
	equal(t, "frames after the error", len(demux(t, d, packetOf(t, fragment(3, 1, 0, 1, 0, "a")))), 1)
}

func TestMuxerRefusesWhatItCannotCarry(t *testing.T) {
	m := asf.NewMuxer(newHeader(200))
	for _, c := range []struct {
		frame asf.Frame
		want  string
	}{
		{asf.Frame{Stream: 3}, "no stream 3"},
		{asf.Frame{Stream: 1, Data: make([]byte, asf.MaxFrameSize+1)}, "the limit is"},
		{asf.Frame{Stream: 1, Data: make([]byte, 1), Extensions: make([]byte, 169)}, "too little room"},
		{asf.Frame{Stream: 1, Data: make([]byte, 1<<20), Extensions: make([]byte, 168)}, "too little room"},
	} {
		wantError(t, m.Mux(c.frame, 0, 0, func(*asf.Packet) error { return nil }), c.want)
	}
}

func TestAnyFramesSurviveMuxingFromAnyTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := newHeader(rapid.OneOf(rapid.IntRange(340, 2000), rapid.IntRange(65500, 65600)).Draw(t, "packet size"))
		at := time.Duration(rapid.Uint32().Draw(t, "start"))*ms - preroll
		var want []asf.Frame
		for range rapid.IntRange(1, 8).Draw(t, "frames") {
			want = append(want, asf.Frame{
				Stream: rapid.Uint8Range(1, 2).Draw(t, "stream"), Time: at, Key: rapid.Bool().Draw(t, "key"),
				Data:       bytes.Repeat(rapid.SliceOfN(rapid.Byte(), 1, 7).Draw(t, "data"), rapid.IntRange(1, 2000).Draw(t, "repeats")),
				Extensions: bytes.Repeat([]byte{5}, rapid.IntRange(0, 300).Draw(t, "extensions")),
			})
			at += time.Duration(rapid.IntRange(-5000, 1<<30).Draw(t, "step")) * ms
		}
		_, got, err := readFile(writeFile(t, h, want...))
		check(t, err)
		sameFrames(t, got, want)
	})
}
