package asf_test

import (
	"bytes"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Packets written by hand from section 5.2. Each holds the keyframe "abc" of
// stream 2, presented at 4000 ms and sent at 1000 ms.
const (
	times    = " E8030000 0000 "
	payload  = " 82 07 00000000 08 03000000 A00F0000 "
	handSize = 40
)

func TestEveryWayToEndAPacketGivesTheSameFrame(t *testing.T) {
	for name, packet := range map[string]string{
		"padded":                       "820000 08 5D 0A" + times + payload + "616263 00000000000000000000",
		"padding cut, field left":      "820000 08 5D 0A" + times + payload + "616263",
		"padding cut, field zero":      "820000 08 5D 00" + times + payload + "616263",
		"padding cut and put back":     "820000 08 5D 00" + times + payload + "616263 00000000000000000000",
		"explicit length":              "820000 40 5D 1F00" + times + payload + "616263",
		"explicit length, then zeros":  "820000 40 5D 1F00" + times + payload + "616263 000000",
		"no error correction":          "00 5D" + times + payload + "616263",
		"sequence of four bytes":       "06 5D 01020304" + times + payload + "616263",
		"payload length, then zeros":   "820000 01 5D" + times + "81" + payload + "0300 616263 0000",
		"narrow and absent fields":     "01 42" + times + "41 82 0800 03000000 A00F0000 03 616263",
		"no replicated data":           "00 5D" + times + "82 07 00000000 00 616263",
		"compressed, and padded again": "00 5D" + times + "82 07 A00F0000 01 28 03 616263 0000",
	} {
		t.Run(name, func(t *testing.T) {
			got := demux(t, asf.NewDemuxer(newHeader(handSize)), unhex(packet))
			sameFrames(t, got, []asf.Frame{{Stream: 2, Time: 1000 * ms, Key: true, Data: []byte("abc")}})
			equal(t, "slack", got[0].Slack, preroll)
		})
	}
}

func TestBadPacketGetsAClearError(t *testing.T) {
	for packet, want := range map[string]string{
		"":                                 "cut off inside its own header",
		"9200":                             "cut off inside its own header",
		"E20000 00 5D" + times:             "reserved error correction",
		"08 5D FF" + times:                 "255 of padding",
		"18 5D FFFFFFFF" + times:           "of padding",
		"60 5D FFFFFFFF" + times:           "claims 4294967295 bytes",
		"01 5D" + times:                    "before its count of payloads",
		"01 5D" + times + "01":             "no lengths",
		"00 5D" + times + "82 07":          "runs past its end",
		"00 43" + times + "82 FFFFFFFF":    "runs past its end",
		"00 41" + times + "82 02 0000":     "too few for a size and a time",
		"00 41" + times + "82 01 00 05 61": "ends inside a frame",
		"00 41" + times + "82 08 01000001 00000000 61":  "the limit is 16777216",
		"00 5D" + times + payload + payload + "6162 63": "has 41 bytes, where the packet size is 40",
	} {
		_, err := asf.NewDemuxer(newHeader(handSize)).Demux(nil, unhex(packet))
		wantError(t, err, want)
	}
}

func TestParityPacketIsCarriedAndHoldsNoFrames(t *testing.T) {
	raw := unhex("92 1201 DEADBEEF")
	var p asf.Packet
	check(t, p.Unmarshal(raw, handSize))
	equal(t, "payloads", len(p.Payloads), 0)
	b, err := p.AppendBinary(nil)
	check(t, err)
	equal(t, "written again", string(b), string(raw))
}

func TestPaddingBehindAnExplicitLengthCanBeWrittenAgain(t *testing.T) {
	for _, start := range []string{"40 5D 1C00", "28 5D 1C 00", "48 5D 1D00 00"} {
		raw := make([]byte, 1000)
		copy(raw, unhex(start+times+payload+"616263"))
		var p asf.Packet
		check(t, p.Unmarshal(raw, len(raw)))
		b, err := p.AppendBinary(nil)
		check(t, err)
		equal(t, start, string(b), string(raw))
	}
}

func TestValueTooWideForItsFieldIsRefused(t *testing.T) {
	p := asf.Packet{Layout: asf.Layout{Padding: asf.Byte}, Padding: 256, Payloads: []asf.Payload{{Stream: 1}}}
	_, err := p.AppendBinary(nil)
	wantError(t, err, "padding is 256")
}

func drawPacket(t *rapid.T) asf.Packet {
	width := func(name string) asf.Width { return asf.Width(rapid.IntRange(0, 3).Draw(t, name)) }
	value := func(w asf.Width) uint32 {
		return rapid.Uint32Max([]uint32{0, 0xFF, 0xFFFF, 0xFFFFFFFF}[w]).Draw(t, "value")
	}
	l := asf.Layout{
		Length: width("length"), Sequence: width("sequence"), Padding: width("padding"),
		Number: width("number"), Offset: width("offset"), Replicated: width("replicated"), PayloadLength: width("payload length"),
	}
	p := asf.Packet{Layout: l, Sequence: value(l.Sequence), Padding: int(value(l.Padding) % 32), SendTime: value(asf.DWord), Duration: uint16(value(asf.Word))}
	if n := rapid.IntRange(-1, 15).Draw(t, "error correction"); n >= 0 {
		p.ErrorCorrection = append([]byte{0x80 | byte(n)}, bytes.Repeat([]byte{7}, n)...)
	}
	count := 1
	if l.PayloadLength != asf.Absent {
		count = rapid.IntRange(1, 3).Draw(t, "payloads")
	}
	for range count {
		payload := asf.Payload{
			Stream: rapid.Uint8Range(1, 127).Draw(t, "stream"), Key: rapid.Bool().Draw(t, "key"),
			Number: value(l.Number), Offset: value(l.Offset), Data: rapid.SliceOfN(rapid.Byte(), 1, 20).Draw(t, "data"),
		}
		if l.Replicated != asf.Absent {
			payload.Replicated = bytes.Repeat([]byte{9}, rapid.SampledFrom([]int{0, 1, 8, 12}).Draw(t, "replicated size"))
		}
		p.Payloads = append(p.Payloads, payload)
	}
	return p
}

func TestPacketOfAnyLayoutSurvivesARoundTripWithOrWithoutPadding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawPacket(t)
		padded, err := want.AppendBinary(nil)
		check(t, err)
		var got asf.Packet
		check(t, got.Unmarshal(padded, len(padded)))
		equal(t, "packet", fmt.Sprint(got), fmt.Sprint(want))

		got.StripPadding()
		stripped, err := got.AppendBinary(nil)
		check(t, err)
		for _, b := range [][]byte{stripped, append(stripped, make([]byte, len(padded)-len(stripped))...)} {
			check(t, got.Unmarshal(b, len(padded)))
			equal(t, "payloads", fmt.Sprint(got.Payloads), fmt.Sprint(want.Payloads))
		}
	})
}

func TestShiftMovesPlainAndCompressedPayloads(t *testing.T) {
	var p asf.Packet
	check(t, p.Unmarshal(packetOf(t, fragment(1, 0, 0, 1, 3000, "a"), asf.Payload{Stream: 2, Offset: 3040, Replicated: []byte{0}, Data: []byte("\x01b")}), 512))
	p.Shift(500)
	equal(t, "send time", p.SendTime, 500)
	sameFrames(t, demux(t, asf.NewDemuxer(newHeader(512)), packetOf(t, p.Payloads...)), []asf.Frame{
		{Stream: 1, Time: 500 * ms, Data: []byte("a")}, {Stream: 2, Time: 540 * ms, Data: []byte("b")},
	})
}
