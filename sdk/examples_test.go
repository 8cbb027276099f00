//go:build slow

package sdk_test

import (
	"encoding/binary"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// runExample builds an example where it lies, and runs it on the production host.
func runExample(t *testing.T, name string, settings map[string]string, format *bridge.Format, packets ...packet) *result {
	t.Helper()
	r := run(t, buildExample(t, name).load(settings), format, packets...)
	must(t, r.err)
	return r
}

func buildExample(t testing.TB, name string) guest {
	t.Helper()
	dir := filepath.Join("..", "examples", "plugins", name)
	testkit.DependOnSources(t, "./examples/plugins/"+name)
	return build(t, dir)
}

func TestHealthMeasures(t *testing.T) {
	frame := strings.Repeat("v", 1000)
	r := runExample(t, "health", map[string]string{"window": "4s"}, sourceFormat(t),
		packet{Track: 1, Key: true, Data: frame},
		packet{Track: 1, Time: 1000 * ms, Data: frame},
		packet{Track: 1, Time: 4000 * ms, Key: true, Data: frame},
	)
	if m := r.metrics; m["video_bitrate"] != 4000 || m["keyframe_interval_seconds"] != 4 || m["timestamp_gaps"] != 1 || len(r.packets) != 3 {
		t.Errorf("passed %d packets, and measured %v", len(r.packets), m)
	}
}

func TestScrubRemovesLinksAndMetadata(t *testing.T) {
	command := func(typ string) packet {
		return packet{Track: 3, Key: true, Data: string(asf.ScriptCommand{Type: typ, Text: "text"}.Frame(3).Data)}
	}
	r := runExample(t, "scrub", map[string]string{"keep": "Title"}, sourceFormat(t), command("Url"), command("CAPTION"))
	wantPackets(t, r.packets, command("CAPTION"))
	h, err := asf.ParseHeader(r.format.Header)
	must(t, err)
	if h.Content != (asf.Content{Title: "Old"}) || len(h.Scripts) != 0 {
		t.Errorf("the header has %+v and %+v", h.Content, h.Scripts)
	}
}

func TestLipsyncDelaysTheSound(t *testing.T) {
	picture := packet{Track: 1, Key: true, Data: "picture"}
	r := runExample(t, "lipsync", map[string]string{"delay": "120ms"}, sourceFormat(t), picture, packet{Track: 2, Key: true, Data: "sound"})
	wantPackets(t, r.packets, picture, packet{Track: 2, Time: 120 * ms, Key: true, Data: "sound"})
}

func TestLoudnessLevelsAndRaisesTheAlarm(t *testing.T) {
	format := &bridge.Format{Tracks: []bridge.Track{{ID: 2, Kind: bridge.Audio, Codec: "pcm_s16le", Channels: 1, SampleRate: 8000}}}
	// A square wave of ±1024 is at -30 dBFS, and one of ±3277 at -20.
	tone, silence := strings.Repeat("\x00\x04\x00\xfc", 80), strings.Repeat("\x00", 320)
	var packets []packet
	for at := 0 * ms; at < 6000*ms; at += 20 * ms {
		p := packet{Track: 2, Time: at, Key: true, Data: tone}
		if at >= 4000*ms {
			p.Data = silence
		}
		packets = append(packets, p)
	}
	r := runExample(t, "loudness", map[string]string{"alarm_after": "1s"}, format, packets...)
	if got := binary.LittleEndian.Uint16([]byte(r.packets[199].Data)); got != 3277 {
		t.Errorf("the tone ends at %d, want 3277", got)
	}
	if r.metrics["silent"] != 1 || !strings.Contains(r.log, "silent for 1s") {
		t.Errorf("no alarm in %v, or in the log:\n%s", r.metrics, r.log)
	}
}

func TestWordfilterMasks(t *testing.T) {
	r := runExample(t, "wordfilter", map[string]string{"words": "darn\nчёрт"}, nil, packet{Duration: 900 * ms, Key: true, Data: "Darn, ЧЁРТ, darning"})
	wantPackets(t, r.cues.packets, packet{Duration: 900 * ms, Key: true, Data: "****, ****, darning"})
}

func TestClockStampsAFrame(t *testing.T) {
	format := &bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Video, Codec: "h264"}}}
	const slice = "\x00\x00\x00\x01\x65slice"
	r := runExample(t, "clock", nil, format, packet{Track: 1, Key: true, Data: slice})
	sei, ok := strings.CutSuffix(r.packets[0].Data, slice)
	sei = strings.ReplaceAll(sei, "\x00\x00\x03", "\x00\x00")
	if !ok || len(sei) != 32 || !strings.HasPrefix(sei, "\x00\x00\x00\x01\x06\x05\x18") {
		t.Fatalf("the frame is %q", r.packets[0].Data)
	}
	if stamp := time.UnixMicro(int64(binary.BigEndian.Uint64([]byte(sei[23:])))); time.Since(stamp).Abs() > 24*time.Hour {
		t.Errorf("the stamp says %v, which is not the wall clock", stamp)
	}
}
