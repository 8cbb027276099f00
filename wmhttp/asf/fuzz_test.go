package asf_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func FuzzHeader(f *testing.F) {
	for seed := range 8 {
		f.Add(marshal(f, rapid.Custom(drawHeader).Example(seed)))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		h, err := asf.ParseHeader(b)
		if err != nil {
			return
		}
		written := marshal(t, h)
		again := parse(t, written)
		equal(t, "written twice", bytes.Equal(marshal(t, again), written), true)
		for i, s := range h.Streams {
			equal(t, "codec", again.Streams[i].Codec(), s.Codec())
			equal(t, "language", again.Language(&again.Streams[i]), h.Language(&s))
		}
		for i, a := range h.Attributes {
			equal(t, "attribute", again.Attributes[i].String(), a.String())
		}
	})
}

func FuzzPacket(f *testing.F) {
	for seed := range 16 {
		p := rapid.Custom(drawPacket).Example(seed)
		b, err := p.AppendBinary(nil)
		check(f, err)
		f.Add(b, uint16(seed%2))
	}
	f.Fuzz(func(t *testing.T, b []byte, stripped uint16) {
		size := len(b) + int(stripped)
		var p, again asf.Packet
		if p.Unmarshal(b, size) != nil {
			return
		}
		for range 2 {
			written, err := p.AppendBinary(nil)
			check(t, err)
			equal(t, "grew", len(written) > len(b), false)
			check(t, again.Unmarshal(written, size))
			equal(t, "payloads", fmt.Sprint(again.Payloads), fmt.Sprint(p.Payloads))
			p.StripPadding()
		}
	})
}

func FuzzDemuxer(f *testing.F) {
	f.Add(unhex("02 0400 0200"), packetOf(f, fragment(1, 0, 0, 8, 0, "abcd")), packetOf(f, fragment(1, 0, 4, 8, 0, "efgh")))
	f.Add([]byte{}, packetOf(f, asf.Payload{Stream: 2, Replicated: []byte{40}, Data: []byte("\x01a\x02bc")}), []byte{})
	f.Fuzz(func(t *testing.T, spread, first, second []byte) {
		h := newHeader(4096)
		h.Streams[0].ErrorCorrection, h.Streams[0].ErrorCorrectionData = asf.AudioSpread, spread
		d := asf.NewDemuxer(h)
		frames, _ := d.Demux(nil, first)
		frames, _ = d.Demux(frames, second)
		recycling, got := asf.NewDemuxer(h), ""
		for _, packet := range [][]byte{first, second} {
			some, _ := recycling.Demux(nil, packet)
			for _, frame := range some {
				got += fmt.Sprint(frame)
			}
			recycling.Recycle(some...)
		}
		for _, frame := range frames {
			var same bool
			got, same = strings.CutPrefix(got, fmt.Sprint(frame))
			equal(t, "the same with recycling", same, true)
		}
		left := len(first) + len(second)
		for _, frame := range frames {
			left -= len(frame.Data) + len(frame.Extensions)
			if len(frame.Data) == 0 || left < 0 || h.Stream(frame.Stream) == nil {
				t.Fatalf("the packets can't have held %+v", frame)
			}
		}
	})
}

func FuzzReader(f *testing.F) {
	varying := newHeader(64)
	varying.File.MinPacketSize = 24
	for _, h := range []*asf.Header{fileHeader(), newHeader(64), varying} {
		f.Add(writeFile(f, h, threeFrames...))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := asf.NewReader(bytes.NewReader(file))
		if err != nil {
			return
		}
		for range len(file) {
			if _, err := r.ReadFrame(); errors.Is(err, io.EOF) {
				return
			}
		}
		t.Fatal("the reader gives more frames and errors than the file has bytes")
	})
}

func FuzzScriptCommand(f *testing.F) {
	f.Add(asf.ScriptCommand{Type: "TEXT", Text: "héllo 😀"}.Frame(1).Data)
	f.Fuzz(func(t *testing.T, b []byte) {
		c, err := asf.ParseScriptCommand(asf.Frame{Data: b})
		if err != nil {
			return
		}
		again, err := asf.ParseScriptCommand(c.Frame(1))
		check(t, err)
		equal(t, "command", again, c)
	})
}
