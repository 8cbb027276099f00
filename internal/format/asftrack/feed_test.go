package asftrack_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const ms = time.Millisecond

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newHeader(fourCC string, width, height uint32) *asf.Header {
	return &asf.Header{File: asf.FileProperties{PacketSize: 100, Preroll: 3 * time.Second}, Streams: []asf.Stream{
		{Number: 1, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 0x161, BytesPerSecond: math.MaxUint32}.TypeData()},
		{Number: 2, Type: asf.VideoMedia, TypeData: asf.VideoFormat{Width: width, Height: height, FourCC: [4]byte([]byte(fourCC))}.TypeData()},
	}}
}

// rig is a feed into a point, and a reader of that from its first header on.
type rig struct {
	t      *testing.T
	point  *bridge.Point
	feed   *asftrack.Feed
	muxer  *asf.Muxer
	reader *bridge.Reader
}

func newRig(t *testing.T) *rig {
	point := bridge.NewPoint("live", bridge.PointOptions{})
	t.Cleanup(point.Close)
	source, err := point.Claim(bridge.Peer{})
	check(t, err)
	return &rig{t: t, point: point, feed: asftrack.NewFeed(source)}
}

func (r *rig) header(h *asf.Header) error {
	raw, err := h.MarshalBinary()
	check(r.t, err)
	if _, err = r.feed.Header(raw); err == nil && r.reader == nil {
		r.reader, err = r.point.Stream().Subscribe(bridge.ReaderOptions{})
	}
	r.muxer = asf.NewMuxer(h)
	return err
}

func (r *rig) send(stream uint8, at, sent time.Duration) {
	check(r.t, r.muxer.Mux(asf.Frame{Stream: stream, Time: at, Data: []byte("frame")}, 0, sent, func(p *asf.Packet) error {
		b, err := p.AppendBinary(nil)
		return errors.Join(err, r.feed.Packet(b))
	}))
}

// published ends the point, and returns all that its reader gets.
func (r *rig) published() (packets []*bridge.Packet) {
	r.point.Close()
	for b, err := r.reader.Read(r.t.Context()); err == nil; b, err = r.reader.Read(r.t.Context()) {
		packets = append(packets, b.Packets...)
	}
	return packets
}

func (r *rig) want(field func(*bridge.Packet) time.Duration, want ...time.Duration) {
	r.t.Helper()
	var got []time.Duration
	for _, p := range r.published() {
		got = append(got, field(p)/ms)
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("got %d ms, want %d ms", got, want)
	}
}

func TestTimeGoesOnThroughTheWrapOfTheClockAndANewHeader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		check(t, r.header(newHeader("MJPG", 320, 240)))
		const wrap = 1<<32*ms - 3*time.Second
		for _, at := range []time.Duration{wrap - 500*ms, wrap + 500*ms} {
			r.send(1, at, at)
			r.send(2, at-100*ms, at)
		}
		check(t, r.header(newHeader("MJPG", 640, 480)))
		r.send(1, 100*ms, 0)
		r.send(2, 0, 0)
		r.want(func(p *bridge.Packet) time.Duration { return p.Time }, 10000, 9900, 11000, 10900, 12000, 11900)
	})
}

func TestPacketIsEarlyByItsSlackBeyondTheLeast(t *testing.T) {
	r := newRig(t)
	check(t, r.header(newHeader("MJPG", 320, 240)))
	r.send(2, 0, 2000*ms)
	r.send(1, 1500*ms, 2000*ms)
	r.send(2, 40*ms, 9000*ms) // after it is due, which says nothing
	r.send(1, 9000*ms, 2000*ms)
	r.want(func(p *bridge.Packet) time.Duration { return p.Early }, 0, 1500, 0, 2000)
}

func TestBadInputGetsAClearError(t *testing.T) {
	r := newRig(t)
	want := func(err error, text string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got the error %v, want one with %q", err, text)
		}
	}
	want(r.feed.Packet(nil), "before any header")
	_, err := r.feed.Header([]byte("junk"))
	want(err, "not an ASF")
	for _, size := range [][2]uint32{{4097, 16}, {2305, 2305}, {math.MaxUint32, 16}, {16, 1 << 31}} {
		want(r.header(newHeader("WMV3", size[0], size[1])), "the limit is 4096x2304")
	}
	check(t, r.header(newHeader("WMV3", 2304, 4096)))
	want(r.feed.Packet([]byte{0}), "cut off")
	r.point.Close()
	want(r.feed.Packet(nil), bridge.ErrClosed.Error())
}

func TestAbsurdBitrateStaysPositive(t *testing.T) {
	h := newHeader("WMV3", 16, 16)
	if got := asftrack.Track(h, h.Stream(1)).Bitrate; got != math.MaxInt32 {
		t.Fatalf("got %d", got)
	}
}

func TestRealHeadersAreDescribedAsTracks(t *testing.T) {
	for name, want := range map[string]string{
		"wpf-bee.wmv":                       "wmav2 8000 Hz 1 ch, wmv1 160x120",
		"moon-embedded-script-commands.wmv": "vc1 320x240, script",
		"musicmeta-issue_57.wma":            "wmav2 44100 Hz 2 ch", // its attached picture is no track
		"fate-wmv_drm.wmv":                  "wmavoice 22050 Hz 1 ch, wmv3 320x176",
	} {
		f, err := newRig(t).feed.Header(testkit.ReadShared(t, "asf/"+name))
		check(t, err)
		if got := asftrack.Summary(f.Tracks); got != want || f.Tracks[0].Encrypted != strings.Contains(name, "drm") {
			t.Errorf("%s: got %q, encrypted %t; want %q", name, got, f.Tracks[0].Encrypted, want)
		}
	}
}

// pass feeds a file, and returns the frames that can be decoded, by their own clock.
func (r *rig) pass(path string) (frames []asf.Frame) {
	file, err := os.Open(path)
	check(r.t, err)
	defer file.Close()
	reader, err := asf.NewReader(file)
	check(r.t, err)
	check(r.t, r.header(reader.Header()))
	d := asf.NewDemuxer(reader.Header())
	for packet, err := reader.ReadPacket(); err == nil; packet, err = reader.ReadPacket() {
		check(r.t, r.feed.Packet(packet))
		frames, err = d.Demux(frames, packet)
		check(r.t, err)
	}
	keyed := map[uint8]bool{}
	return slices.DeleteFunc(frames, func(f asf.Frame) bool {
		keyed[f.Stream] = keyed[f.Stream] || f.Key || reader.Header().Stream(f.Stream).Type != asf.VideoMedia
		return !keyed[f.Stream]
	})
}

func TestRealFileSentTwiceKeepsItsFramesInStep(t *testing.T) {
	for _, path := range testkit.Corpus(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t)
				frames := slices.Concat(r.pass(path), r.pass(path))
				packets := r.published()
				if len(packets) != len(frames) {
					t.Fatalf("got %d frames of %d", len(packets), len(frames))
				}
				last := map[uint8]time.Duration{}
				for i, f := range frames {
					got, first := asftrack.Frame(packets[i]), i-i%(len(frames)/2)
					want := f.Time + packets[first].Time - frames[first].Time
					// Only a frame that would not come after the one before it is moved.
					before, seen := last[f.Stream]
					moved := seen && want <= before && got.Time >= before && got.Time <= before+ms
					if got.Stream != f.Stream || string(got.Data) != string(f.Data) || got.Time != want && !moved || got.Time < before {
						t.Fatalf("frame %d, of stream %d, is at %v after %v; want %v", i, f.Stream, got.Time, before, want)
					}
					last[f.Stream] = got.Time
				}
			})
		})
	}
}

func TestFramesThatShareASlowDataPacketAreEarlyByTheirPlaceInIt(t *testing.T) {
	file, err := os.Open(testkit.Make(t, "-f lavfi -i color=s=16x16:r=1/4:d=16 -c:v wmv2"))
	check(t, err)
	defer file.Close()
	in, err := asf.NewReader(file)
	check(t, err)
	r := newRig(t)
	check(t, r.header(in.Header()))
	packet, err := in.ReadPacket()
	check(t, err)
	check(t, r.feed.Packet(packet))
	r.want(func(p *bridge.Packet) time.Duration { return p.Early }, 0, 4000, 8000, 12000)
}
