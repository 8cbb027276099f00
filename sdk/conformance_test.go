//go:build slow

package sdk_test

import (
	"encoding/binary"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const title = "Grüße"

var settings = map[string]string{"title": title, "empty": ""}

// TestConformance runs one filter, written with each SDK, on the production host.
// It wants video and audio, reports its settings and tracks in logs and metrics,
// edits the metadata, and does with a packet what its first byte says:
//
//	d  drop it
//	c  change its data in place, its time and its flags
//	s  replace its data with a checksum
//	e  emit a packet and a cue, and pass it
//	h  hold it until the flush
//	x  fail
//
// It scribbles on any other, and passes it.
func TestConformance(t *testing.T) {
	for _, lang := range languages {
		t.Run(string(lang), func(t *testing.T) {
			g := build(t, newProject(t, lang, "testdata"))
			t.Run("packets", func(t *testing.T) { checkPackets(t, g) })
			t.Run("tracks", func(t *testing.T) { checkTracks(t, g) })
			t.Run("failures", func(t *testing.T) { checkFailures(t, g) })
		})
	}
}

func checksum(data string) string {
	var sum uint32
	for _, b := range []byte(data) {
		sum = sum*31 + uint32(b)
	}
	return string(binary.LittleEndian.AppendUint32(nil, sum))
}

func checkPackets(t *testing.T, g guest) {
	const late = 100_000_000 * ms // needs more than 32 bits
	large, larger := "s"+strings.Repeat("0123456", 30_000), "s"+strings.Repeat("abcde", 600_000)
	r := run(t, g.load(settings), sourceFormat(t),
		packet{Track: 1, Time: late, Key: true, Data: "pass"},
		packet{Track: 1, Time: late + 10*ms, Data: "drop"},
		packet{Track: 3, Time: late + 20*ms, Key: true, Data: "dropped if it entered"},
		packet{Track: 1, Time: late + 30*ms, Key: true, Data: "change"},
		packet{Track: 1, Time: late + 40*ms, Splice: true, Data: "change back"},
		packet{Track: 1, Time: late + 50*ms, Data: "emit"},
		packet{Track: 2, Time: late + 60*ms, Key: true, Data: "hold"},
		packet{Track: 1, Time: late + 70*ms, Data: large},
		packet{Track: 1, Time: late + 80*ms, Data: larger},
		packet{Track: 1, Time: late + 90*ms, Data: "small"},
	)
	must(t, r.err)
	wantPackets(t, r.packets,
		packet{Track: 1, Time: late, Key: true, Data: "pass"},
		packet{Track: 3, Time: late + 20*ms, Key: true, Data: "dropped if it entered"},
		packet{Track: 1, Time: late + 35*ms, Splice: true, Data: "Change"},
		packet{Track: 1, Time: late + 45*ms, Key: true, Data: "Change back"},
		packet{Track: 2, Time: late + 50*ms, Key: true, Data: "extra"},
		packet{Track: 1, Time: late + 50*ms, Data: "emit"},
		packet{Track: 1, Time: late + 70*ms, Data: checksum(large)},
		packet{Track: 1, Time: late + 80*ms, Data: checksum(larger)},
		packet{Track: 1, Time: late + 90*ms, Data: checksum("small")},
		packet{Track: 2, Time: late + 60*ms, Key: true, Data: "hold"},
	)
	wantPackets(t, r.cues.packets, packet{Time: late + 50*ms, Duration: 2000 * ms, Key: true, Data: title})
}

func wantPackets(t *testing.T, got []packet, want ...packet) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got the packets\n%+.40v, want\n%+.40v", got, want)
	}
}

func checkTracks(t *testing.T, g guest) {
	r := run(t, g.load(settings), sourceFormat(t))
	must(t, r.err)
	wantMetrics := map[string]float64{
		"empty_settings": 1, "tracks": 3, "id_times_kind": 1*1 + 2*2 + 3*4, "encrypted": 1, "bitrate": 564000,
		"channels": 2, "sample_rate": 44100, "width": 640, "height": 480, "frame_duration": 40e6,
	}
	if !maps.Equal(r.metrics, wantMetrics) {
		t.Errorf("got the metrics %v, want %v", r.metrics, wantMetrics)
	}

	var lines []string
	for line := range strings.Lines(r.log) {
		var record struct{ Level, Text string }
		if must(t, json.Unmarshal([]byte(line), &record)); record.Text != "" {
			lines = append(lines, record.Level+" "+record.Text)
		}
	}
	wantLines := []string{
		"DEBUG " + title, "INFO " + title, "WARN " + title, "ERROR " + title,
		"INFO wmv3", "INFO de", "INFO wmav2", "INFO en-us", "INFO script", "INFO fr",
	}
	if !slices.Equal(lines, wantLines) {
		t.Errorf("got the log %q, want %q", lines, wantLines)
	}

	h, err := asf.ParseHeader(r.format.Header)
	must(t, err)
	if h.Content != (asf.Content{Title: title, Copyright: "Town"}) || len(h.Scripts) != 1 ||
		len(h.Attributes) != 1 || h.Attributes[0].Name != "Checked" || h.Attributes[0].String() != "yes" {
		t.Errorf("the header has %+v, %+v and %+v", h.Content, h.Scripts, h.Attributes)
	}
}

// checkFailures looks for "it says", which shows that the guest called fail.
func checkFailures(t *testing.T, g guest) {
	if err := g.load(nil).Err(); err == nil || !strings.Contains(err.Error(), "it says: no title") {
		t.Errorf("without its setting, it loads with %v", err)
	}
	err := run(t, g.load(settings), sourceFormat(t), packet{Track: 1, Data: "x"}).err
	if err == nil || !strings.Contains(err.Error(), "it says") || !strings.Contains(err.Error(), "boom") {
		t.Errorf("it fails with %v", err)
	}
	t.Log(err)
}
