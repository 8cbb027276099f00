package transcode

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/plainclip"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
)

// formatCollector is a collector that also keeps the latest format.
type formatCollector struct {
	collector
	format *bridge.Format
}

func (c *formatCollector) SetFormat(f *bridge.Format) { c.format = f }

// transcodePlain returns the video and audio of a plain clip, before and after a pass.
func transcodePlain(t *testing.T, opts Options) (in, out *collector) {
	format, packets := plainclip.Make(t, 2)
	adapted := &formatCollector{}
	adapter := asftrack.NewAdapter(adapted, func(err error) { t.Error(err) })
	adapter.SetFormat(format)
	adapter.Publish(packets...)
	out, err := runPass(t, opts, adapted.format, slices.Concat(adapted.track(1), adapted.track(2)))
	if err != nil {
		t.Fatal(err)
	}
	return &adapted.collector, out
}

func timesOf(packets []*bridge.Packet) (times []time.Duration) {
	for _, p := range packets {
		times = append(times, p.Time)
	}
	return times
}

func TestPlainH264AndAACPassThroughWithTheirExactTimes(t *testing.T) {
	t.Parallel()
	in, out := transcodePlain(t, nativeOptions(t))
	if got, want := timesOf(out.track(1)), timesOf(in.track(1)); !slices.Equal(got, want) || slices.IsSorted(want) {
		t.Errorf("the frames are at %v, want %v", got, want)
	}
	if !bytes.Equal(decodeGOP(t, out.track(1)), decodeGOP(t, in.track(1))) || !bytes.Equal(joinData(out.track(2)), joinData(in.track(2))) {
		t.Error("the video or the audio has changed")
	}
}

func TestPlainH264WithBFramesIsEncodedAgainInOrder(t *testing.T) {
	t.Parallel()
	opts := nativeOptions(t)
	opts.Settings.Video.Passthrough, opts.Settings.Audio.Passthrough = false, false
	in, out := transcodePlain(t, opts)
	got, want := timesOf(out.track(1)), slices.Sorted(slices.Values(timesOf(in.track(1))))
	if !slices.EqualFunc(got, want, func(a, b time.Duration) bool { return (a - b).Abs() <= 3*time.Millisecond }) {
		t.Errorf("the frames are at %v, want %v", got, want)
	}
	if got, want := len(decodeGOP(t, out.track(1))), len(want)*plainclip.Width*plainclip.Height; got != want {
		t.Errorf("the video decodes to %d bytes, want %d", got, want)
	}
	if got, want := len(out.track(2)), len(in.track(2)); got < want-2 || got > want+2 {
		t.Errorf("%d audio frames became %d", want, got)
	}
}

func TestALivePointWithOnlyOnePlainTrackIsTranscoded(t *testing.T) {
	t.Parallel()
	for omit, want := range map[string]string{"-an": "h264 160x120", "-vn": "aac 48000 Hz 1 ch"} {
		format, packets := plainclip.Make(t, 1, omit)
		point := bridge.NewPoint("live", bridge.PointOptions{Filter: func(next bridge.Sink) bridge.Sink {
			return asftrack.NewAdapter(next, func(err error) { t.Error(err) })
		}})
		t.Cleanup(point.Close)
		source, err := point.Claim(bridge.Peer{})
		if err != nil || source.SetFormat(format) != nil || source.Write(packets...) != nil {
			t.Fatal("the point does not take the clip")
		}
		transcoder := New(point.Stream(), nativeOptions(t))
		t.Cleanup(transcoder.Close)
		reader, ctx := join(t, transcoder)
		if batch, err := reader.Read(ctx); err != nil || asftrack.Summary(batch.Format.Tracks) != want {
			t.Errorf("got %+v (%v), want %s", batch.Format, err, want)
		}
	}
}
