package rtsp

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// describedHeader returns the header in the SDP of a file.
func describedHeader(file []byte, windowsMedia bool) []byte {
	return must(fileContent(memoryFile{bytes.NewReader(file), &asfFixture{}}, windowsMedia)).raw
}

// chapters returns the start and the title of each marker, as FFmpeg reads them.
func chapters(t *testing.T, header []byte) string {
	path := testkit.WriteFile(t, "header.asf", header)
	return string(testkit.Run(t, "ffprobe", "-v", "quiet", "-show_entries", "chapter=start_time:chapter_tags=title", "-of", "csv=p=0", path))
}

// markersAt returns the body of a Marker Object, whose markers are all named "M".
func markersAt(times ...time.Duration) []byte {
	le := binary.LittleEndian
	b := le.AppendUint32(le.AppendUint32(make([]byte, 16), uint32(len(times))), 0)
	for _, at := range times {
		b = le.AppendUint64(le.AppendUint64(b, 0), uint64((at+3*time.Second)/100)) // with the preroll
		b = le.AppendUint32(le.AppendUint16(b, 16), uint32(at.Milliseconds()))
		b = append(le.AppendUint32(le.AppendUint32(b, 0), 2), 'M', 0, 0, 0)
	}
	return b
}

func fileWithMarkers(start time.Duration, body []byte) []byte {
	h := asfHeader(0)
	h.Other = []asf.Object{{ID: markerObject, Data: body}}
	var file bytes.Buffer
	w := must(asf.NewWriter(&file, h))
	for i := range 10 {
		frame := asfFrame(1, i)
		frame.Time += start
		must(0, w.WriteFrame(frame))
	}
	return file.Bytes()
}

func TestAFileKeepsItsMarkers(t *testing.T) {
	file := testkit.ReadShared(t, "asf/mswin-smooth.wmv")
	want := chapters(t, file)
	for _, windowsMedia := range []bool{true, false} {
		if got := chapters(t, describedHeader(file, windowsMedia)); got != want || strings.Count(got, "\n") != 3 {
			t.Errorf("the markers are %q, want %q", got, want)
		}
	}
}

func TestTheMarkersOfASavedBroadcastMoveWithItsTimes(t *testing.T) {
	file := fileWithMarkers(time.Hour, markersAt(time.Hour, time.Hour+200*time.Millisecond))
	if got := chapters(t, describedHeader(file, true)); got != "0.000000,M\n0.200000,M\n" {
		t.Errorf("the markers are %q", got)
	}
}

func TestMarkersAreLeftOutOnlyWhereTheyWouldKeepAFileFromPlaying(t *testing.T) {
	body := markersAt(slices.Repeat([]time.Duration{0}, 500)...)
	file := fileWithMarkers(0, body)
	if !bytes.Contains(describedHeader(file, true), body) || len(describedHeader(file, false)) > maxSDPHeader {
		t.Error("500 markers must reach Windows Media Player, and must not reach FFmpeg")
	}
}

func FuzzShiftMarkers(f *testing.F) {
	f.Add(markersAt(time.Hour, 2*time.Hour))
	f.Fuzz(func(t *testing.T, body []byte) {
		if shifted, ok := shiftMarkers(body, time.Hour); ok && len(shifted) != len(body) {
			t.Errorf("%d bytes became %d", len(body), len(shifted))
		}
	})
}
