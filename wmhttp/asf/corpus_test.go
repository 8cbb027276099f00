package asf_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func eachFile(t *testing.T, test func(t *testing.T, path string, file []byte)) {
	for _, path := range testkit.Corpus(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			file, err := os.ReadFile(path)
			check(t, err)
			test(t, path, file)
		})
	}
}

func TestRealHeadersSurviveARoundTrip(t *testing.T) {
	eachFile(t, func(t *testing.T, _ string, file []byte) {
		h := parse(t, file)
		sameHeader(t, parse(t, marshal(t, h)), h)
	})
}

func TestRealPacketsGiveTheSameFramesWithoutTheirPadding(t *testing.T) {
	eachFile(t, func(t *testing.T, _ string, file []byte) {
		h, packets := wholePackets(t, file)
		var rewritten, stripped, refilled [][]byte
		for _, raw := range packets {
			var p asf.Packet
			check(t, p.Unmarshal(raw, h.File.PacketSize))
			b, err := p.AppendBinary(nil)
			check(t, err)
			equal(t, "size of the rewritten packet", len(b), len(raw))
			rewritten = append(rewritten, b)
			p.StripPadding()
			b, err = p.AppendBinary(nil)
			check(t, err)
			stripped, refilled = append(stripped, b), append(refilled, slices.Concat(b, make([]byte, len(raw)-len(b))))
		}
		want := demux(t, asf.NewDemuxer(h), packets...)
		for _, changed := range [][][]byte{rewritten, stripped, refilled} {
			sameFrames(t, demux(t, asf.NewDemuxer(h), changed...), want)
		}
	})
}

func wholePackets(t testing.TB, file []byte) (h *asf.Header, packets [][]byte) {
	r, err := asf.NewReader(strings.NewReader(string(file)))
	check(t, err)
	for packet, err := r.ReadPacket(); err == nil; packet, err = r.ReadPacket() {
		packets = append(packets, slices.Clone(packet))
	}
	return r.Header(), packets
}

func TestCapturedLiveResponseHasTheFramesOfItsPaddedCopy(t *testing.T) {
	var bodies [][]byte
	for b := testkit.ReadShared(t, "captures/live-play-response.mmsh"); len(b) > 0; {
		end := 4 + int(le.Uint16(b[2:]))
		bodies, b = append(bodies, b[12:end]), b[end:]
	}
	equal(t, "packets", len(bodies), 1+361)
	h := parse(t, bodies[0])
	equal(t, "broadcast", h.File.Broadcast, true)
	_, want, err := readFile(testkit.ReadShared(t, "asf/peercast-live-rebuilt.wmv"))
	check(t, err)
	sameFrames(t, demux(t, asf.NewDemuxer(h), bodies[1:]...), want)
}

func TestExpressionEncoderHeadersParse(t *testing.T) {
	for name, framing := range map[string]int{"pulled": 12, "pushed": 4} {
		h := parse(t, testkit.ReadShared(t, "captures/expression4-"+name+"-header.bin")[framing:])
		equal(t, name+" broadcast", h.File.Broadcast, true)
		equal(t, name+" codecs", h.Stream(1).Codec()+" "+h.Stream(2).Codec(), "wmav2 wmv3")
		sameHeader(t, parse(t, marshal(t, h)), h)
	}
}

func TestRealHeadersShowTheirFeatures(t *testing.T) {
	read := func(name string) *asf.Header { return parse(t, testkit.ReadShared(t, "asf/"+name)) }
	h := read("mswin-multilang.wma")
	equal(t, "exclusion by language", h.Exclusions[0].Type, asf.ExcludeByLanguage)
	equal(t, "exclusive streams", len(h.Exclusions[0].Streams), 5)
	languages := map[string]bool{}
	for _, s := range h.Streams {
		languages[h.Language(&s)] = true
	}
	equal(t, "languages", len(languages), 5)
	equal(t, "a hidden stream", slices.ContainsFunc(h.Streams, func(s asf.Stream) bool { return s.Hidden }), true)
	equal(t, "exclusion by bitrate", read("tika-testASF.asf").Exclusions[0].Type, asf.ExcludeByBitrate)
	equal(t, "script commands", len(read("mswin-house.wma").Scripts), 3)
	equal(t, "DRM", read("fate-wmv_drm.wmv").Protected(), true)
	equal(t, "DRM in a plain file", h.Protected(), false)
}

func TestRealScriptStreamHoldsCommands(t *testing.T) {
	h, frames, err := readFile(testkit.ReadShared(t, "asf/moon-embedded-script-commands.wmv"))
	check(t, err)
	frames = slices.DeleteFunc(frames, func(f asf.Frame) bool { return h.Stream(f.Stream).Type != asf.CommandMedia })
	equal(t, "has commands", len(frames) > 0, true)
	for _, f := range frames {
		c, err := asf.ParseScriptCommand(f)
		check(t, err)
		equal(t, "the command, written again", string(c.Frame(f.Stream).Data), string(f.Data))
	}
}

func TestRecyclingChangesNoFrameAndSparesMostAllocations(t *testing.T) {
	for _, path := range testkit.Corpus(t) {
		file := testkit.ReadShared(t, "asf/"+filepath.Base(path))
		_, want, _ := readFile(file) // some end in damage
		r, err := asf.NewReader(bytes.NewReader(file))
		check(t, err)
		ends := make(map[*byte]bool) // of the pieces of memory that were used
		for i, kept := range want {
			f, err := r.ReadFrame()
			check(t, err)
			if !reflect.DeepEqual(f, kept) {
				t.Fatalf("%s: frame %d differs", path, i)
			}
			ends[&f.Data[:cap(f.Data)][cap(f.Data)-1]] = true
			clear(f.Data[:cap(f.Data)])
			r.Recycle(f)
		}
		if strings.Contains(path, "TallShip") && len(ends) > len(want)/4 {
			t.Errorf("%s: %d frames took %d allocations", path, len(want), len(ends))
		}
	}
}

func BenchmarkDemux(b *testing.B) {
	for _, name := range []string{"wpf-msdn-news.wmv", "mswin-TallShip-medium.wmv"} {
		b.Run(name, func(b *testing.B) {
			h, packets := wholePackets(b, testkit.ReadShared(b, "asf/"+name))
			b.SetBytes(int64(len(packets) * h.File.PacketSize))
			b.ReportAllocs()
			var frames []asf.Frame
			for b.Loop() {
				d := asf.NewDemuxer(h)
				for _, packet := range packets {
					var err error
					if frames, err = d.Demux(frames[:0], packet); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
