package asf_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAHeaderIsTakenUpToEachLimit(t *testing.T) {
	file, audio, _ := parts(t, newHeader(512))
	for refusal, header := range map[string]func(over int) []byte{
		"the limit is 16777216": func(over int) []byte {
			unknown := func(size int) []byte { return object(slices.Repeat([]byte{1}, 16), make([]byte, size)) }
			return headerOf(file, audio, unknown(16<<20+over-int(le.Uint64(headerOf(file, audio, unknown(0))[16:]))))
		},
		"from 24 to 1048576": func(over int) []byte { return marshal(t, newHeader(1<<20+over)) },
		"the limit is 1h": func(over int) []byte {
			h := newHeader(512)
			h.File.Preroll = time.Hour + time.Duration(over)*time.Millisecond
			return marshal(t, h)
		},
	} {
		parse(t, header(0))
		_, err := asf.ParseHeader(header(1))
		wantError(t, err, refusal)
	}
}

func TestFramesAreTakenUpTo16MiBAnd32Together(t *testing.T) {
	h := newHeader(asf.MaxPacketSize)
	h.Streams = append(h.Streams, asf.Stream{Number: 3})
	d, part := asf.NewDemuxer(h), strings.Repeat("x", 1<<19)
	_, err := d.Demux(nil, packetOf(t, fragment(1, 0, 0, 16<<20+1, 0, "x")))
	wantError(t, err, "the limit is 16777216")

	// Two frames lack a byte each, and a third has those two bytes.
	for stream := range uint8(2) {
		for offset := uint32(0); offset < 16<<20; offset += 1 << 19 {
			demux(t, d, packetOf(t, fragment(1+stream, 1, offset, 16<<20, 0, part[:min(1<<19, 16<<20-1-offset)])))
		}
	}
	demux(t, d, packetOf(t, fragment(3, 1, 0, 9, 0, "xx")))
	_, err = d.Demux(nil, packetOf(t, fragment(3, 1, 2, 9, 0, "x")))
	wantError(t, err, "limit of 33554432")
	equal(t, "size", len(demux(t, d, packetOf(t, fragment(1, 1, 16<<20-1, 16<<20, 0, "x")))[0].Data), 16<<20)
}
