package transcode

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/plugins"
)

// goLive loops a file of four seconds in real time into a new transcoder.
func goLive(t *testing.T, opts Options, path string) *Transcoder {
	format, packets := readPackets(t, path)
	source := bridge.NewStream(nil)
	source.SetFormat(format)
	transcoder := New(source, opts)
	ctx, stop := context.WithCancel(t.Context())
	var playing sync.WaitGroup
	playing.Go(func() {
		for start, pass := time.Now(), time.Duration(0); ; pass += 4 * time.Second {
			for _, p := range packets {
				if !sleep.Until(ctx, start.Add(pass+p.Time)) {
					return
				}
				source.Publish(&bridge.Packet{Track: p.Track, Time: pass + p.Time, Key: p.Key, Data: p.Data})
			}
		}
	})
	t.Cleanup(func() {
		stop()
		playing.Wait()
		transcoder.Close()
	})
	return transcoder
}

// follow reads a variant until it has n keyframes, and returns their times and the last format.
func follow(t *testing.T, transcoder *Transcoder, v Variant, n int) (keys []time.Duration, format *bridge.Format) {
	t.Helper()
	ctx := testkit.Context(t)
	stream, err := transcoder.Open(ctx, v)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Persistent: true, Rewind: true, MaxLag: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	for len(keys) < n {
		batch, err := reader.Read(ctx)
		if err != nil {
			t.Fatalf("%+v: %v", v, err)
		}
		for _, p := range batch.Packets {
			if p.Key && p.Track == trackIDs[bridge.Video] {
				keys = append(keys, p.Time)
			}
		}
	}
	format, _ = stream.Format()
	return keys, format
}

// failingEngine returns a finder whose engines fail while a file exists and their arguments
// hold a text.
func failingEngine(t *testing.T, opts Options, text string) (*ffmpeg.Finder, string) {
	flag := testkit.WriteFile(t, "fail", nil)
	script := testkit.WriteFile(t, "ffmpeg", fmt.Appendf(nil, "#!/bin/sh\ncase \"$*\" in *'%s'*) [ -e %q ] && exit 1;; esac\nexec %q \"$@\"\n", text, flag, testkit.Engine(t)))
	if err := os.Chmod(script, 0o700); err != nil {
		t.Fatal(err)
	}
	finder := ffmpeg.NewFinder(script, t.TempDir(), opts.Logger)
	t.Cleanup(finder.Close)
	return finder, flag
}

func TestRenditionsShareTheirKeyframesAndOneThatFailsSparesTheOthers(t *testing.T) {
	t.Parallel()
	opts := nativeOptions(t)
	opts.Settings.Video.KeyframeInterval = 700 * time.Millisecond // It is no multiple of the frame duration.
	opts.Renditions = []config.Rendition{{Size: config.Size{Height: 36}}, {Size: config.Size{Height: 54}, Bitrate: 77_000}, {Size: config.Size{Height: 720}}}
	var failure string
	opts.Engines, failure = failingEngine(t, opts, "-b:v 77000")
	transcoder := goLive(t, opts, testkit.Make(t, "-f lavfi -i testsrc2=s=96x72:r=13 -t 4 -c:v wmv2 -g 13"))
	heightOf := func(name string) int {
		_, format := follow(t, transcoder, Variant{Rendition: name}, 1)
		return format.Tracks[0].Height
	}
	testkit.Eventually(t, "the smaller rendition stands in for the one that fails", func() bool { return heightOf("54p") == 36 })
	if heightOf("") != 72 || heightOf("720p") != 72 || transcoder.IsActive("720p") || transcoder.IsActive("54p") {
		t.Errorf("the main picture has %d lines, and the rendition that is too large %d", heightOf(""), heightOf("720p"))
	}
	if err := os.Remove(failure); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the rendition is back", func() bool { return heightOf("54p") == 54 && transcoder.IsActive("54p") })

	seen, _ := follow(t, transcoder, Variant{Rendition: "54p"}, 1)
	late, _ := follow(t, transcoder, Variant{Rendition: "54p"}, len(seen)+3)
	late = late[len(late)-3:]
	for _, name := range []string{"", "36p"} {
		var keys []time.Duration
		testkit.Eventually(t, "the others have got as far", func() bool {
			keys, _ = follow(t, transcoder, Variant{Rendition: name}, len(keys)/2+1)
			return keys[len(keys)-1] >= late[2]
		})
		if i := slices.Index(keys, late[0]); i < 0 || !slices.Equal(keys[i:min(i+3, len(keys))], late) {
			t.Errorf("the rendition that started late has keyframes at %v, and %q at %v", late, name, keys)
		}
	}
}

func TestOtherAudioCodecsAreMadeOnDemandBesideAACThatIsPassedThrough(t *testing.T) {
	t.Parallel()
	transcoder := goLive(t, nativeOptions(t), testkit.Make(t, "-f lavfi -i testsrc2=s=96x72:r=10 -f lavfi -i sine=r=32000 -t 4 -c:v wmv2 -g 10 -c:a aac"))
	for _, c := range []struct {
		codec config.AudioCodec
		want  string
	}{{"", "aac 32000 Hz 1 ch"}, {config.Opus, "opus 48000 Hz 2 ch"}, {config.PCMU, "pcm_mulaw 8000 Hz 1 ch"}, {config.AAC, "aac 32000 Hz 1 ch"}} {
		running := func() (n int) {
			transcoder.out.update(func() {
				for e := range transcoder.audioDemand {
					if e.running {
						n++
					}
				}
			})
			return n
		}
		if _, format := follow(t, transcoder, Variant{Audio: c.codec}, 1); asftrack.Summary(format.Tracks) != "h264 96x72, "+c.want || c.codec == "" && running() > 0 {
			t.Errorf("for %q it has %s, and runs %d other encoders", c.codec, asftrack.Summary(format.Tracks), running())
		}
	}
}

// inverter is a PictureFilter that inverts the luma of most pictures, and drops every fourth.
type inverter struct {
	seen  []plugins.Frame
	ended bool
}

func (f *inverter) FilterFrame(in plugins.Frame, spare []byte) []byte {
	f.seen = append(f.seen, in)
	if len(f.seen)%4 == 0 {
		return nil
	}
	copy(spare, in.Data)
	for i := range in.Width * in.Height {
		spare[i] = 255 - spare[i]
	}
	return spare
}

func (f *inverter) EndFrames() { f.ended = true }

func TestAPictureFilterSeesEachFrameUnscaledAndItsChangesAreEncoded(t *testing.T) {
	t.Parallel()
	opts, filter := nativeOptions(t), &inverter{}
	opts.Picture, opts.Settings.Video.Size = filter, config.Size{Width: 48}
	in, out := transcodePictures(t, opts, testkit.Make(t, "-f lavfi -i color=black:s=65x49:r=25,setsar=2 -frames:v 20 -c:v libx264 -pix_fmt yuv444p -bf 0"))
	if len(filter.seen) != len(in) || len(out) != 15 || !filter.ended {
		t.Fatalf("of %d frames the filter sees %d, and %d come out", len(in), len(filter.seen), len(out))
	}
	first := filter.seen[0]
	if first.Width != 64 || first.Height != 48 || first.AspectX != 2*first.AspectY || first.Duration != time.Second/25 || out[14].Time != in[18].Time {
		first.Data = nil
		t.Errorf("the filter sees %+v, and the last frame is at %v", first, out[14].Time)
	}
	if luma := decodeGOP(t, out); len(luma) != 15*48*18 || slices.Min(luma) < 230 {
		t.Errorf("the result has %d pixels, of which the darkest is %d", len(luma), slices.Min(luma))
	}
}
