package record

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/plainclip"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestPlainH264AndAACAreRecordedFrameForFrame(t *testing.T) {
	t.Parallel()
	format, packets := plainclip.Make(t, 4)
	var video []byte
	var times []time.Duration
	for _, p := range packets {
		if p.Track == plainclip.VideoTrack {
			video, times = append(video, p.Data...), append(times, p.Time)
		}
	}
	opts, stream := Options{Dir: t.TempDir(), Segment: 2 * time.Second}, bridge.NewStream(nil)
	adapter := asftrack.NewAdapter(stream, func(err error) { t.Error(err) })
	adapter.SetFormat(format)
	key := slices.IndexFunc(packets, func(p *bridge.Packet) bool { return p.Track == plainclip.VideoTrack })
	adapter.Publish(packets[key]) // which puts the stream on the air
	r := New(stream, opts)
	adapter.Publish(slices.Concat(packets[:key], packets[key+1:])...)
	r.Close()
	check(t, r.Status().Err)

	decode := func(args ...string) []byte {
		return testkit.Run(t, "ffmpeg", append(args, "-v", "error", "-an", "-vsync", "passthrough", "-f", "rawvideo", "-")...)
	}
	var pictures []byte
	files, audioFrames := filesOf(opts), 0
	for i, path := range files {
		pictures = append(pictures, decode("-i", path)...)
		audioFrames += len(probe(t, path, "-select_streams", "a", "-show_entries", "frame=nb_samples"))
		c := wantFinished(t, path)
		frames, sent := ofStream(c.frames, 1), times[2*plainclip.FrameRate*i:]
		first := asftrack.Packet(c.format(), frames[0])
		for n, frame := range frames {
			if got := asftrack.Packet(c.format(), frame).Time - first.Time; (got - (sent[n] - sent[0])).Abs() > time.Millisecond {
				t.Fatalf("frame %d of file %d is shown at %v, want %v", n, i, got, sent[n]-sent[0])
			}
		}
		if !slices.IsSortedFunc(frames, func(a, b asf.Frame) int { return int(a.Time - b.Time) }) || frames[1].Time == 0 {
			t.Errorf("the times in file %d don't rise", i)
		}
	}
	want := decode("-i", testkit.WriteFile(t, "clip.h264", video))
	if len(files) != 2 || !bytes.Equal(pictures, want) || audioFrames != len(packets)-len(times) {
		t.Errorf("%d files decode to %d of %d bytes of pictures, and %d of %d audio frames", len(files), len(pictures), len(want), audioFrames, len(packets)-len(times))
	}
}
