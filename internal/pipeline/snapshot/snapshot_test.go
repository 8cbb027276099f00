package snapshot

import (
	"bytes"
	"context"
	"image/jpeg"
	"os"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestASnapshotHasTheShapeAndColourOfTheKeyframe(t *testing.T) {
	engines := ffmpeg.NewFinder(testkit.Engine(t), t.TempDir(), testkit.NewLog(t).Logger())
	defer engines.Close()
	find := func(ctx context.Context) (*ffmpeg.Engine, error) {
		return engines.Find(ctx, config.EngineFFmpeg, Encoder)
	}
	for _, codec := range []string{"wmv2", "libx264"} {
		format, key := firstPacket(t, testkit.Make(t, "-f lavfi -i color=red:s=160x120:d=0.04,setsar=4/3 -flags -global_header -c:v "+codec))
		if codec == "libx264" { // as the transcode puts it out
			key.Data, format.Header = append(bytes.Clone(format.Tracks[0].Config), key.Data...), nil
		}
		stream := bridge.NewStream(nil)
		stream.SetFormat(format)
		stream.Publish(key)

		taken, err := NewRenderer().Render(testkit.Context(t), &Cache{}, find, stream)
		if err != nil {
			t.Fatalf("%s: %v", codec, err)
		}
		picture, err := jpeg.Decode(bytes.NewReader(taken))
		if err != nil {
			t.Fatalf("%s: %v", codec, err)
		}
		size := picture.Bounds().Size()
		if r, g, _, _ := picture.At(50, 50).RGBA(); size.X != 213 || size.Y < 119 || size.Y > 120 || r < 0xF000 || g > 0x1000 {
			t.Errorf("%s: the picture is %v, with %#x of red and %#x of green", codec, size, r, g)
		}
	}
}

func firstPacket(t *testing.T, path string) (*bridge.Format, *bridge.Packet) {
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.ReadFile(path)
	check(err)
	r, err := asf.NewReader(bytes.NewReader(file))
	check(err)
	format, err := asftrack.Format(r.Header())
	check(err)
	frame, err := r.ReadFrame()
	check(err)
	return format, asftrack.Packet(format, frame)
}
