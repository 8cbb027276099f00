package transcode

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Baseline, 32x32.
const (
	testSPS = "\x67\x42\xC0\x0A\xDA\x25\x90"
	testPPS = "\x68\xCE\x0F\xC8"
	testIDR = "\x65\x88\x84"
)

func TestBothFormsOfH264ComeOutWithParameterSetsOnKeyframes(t *testing.T) {
	const start = "\x00\x00\x00\x01"
	avcC := "\x01\x42\xC0\x0A\xFD\xE1\x00\x07" + testSPS + "\x01\x00\x04" + testPPS
	for name, c := range map[string][2]string{
		"Annex B, sets in the header": {start + testSPS + start + testPPS, start + "\x09\xF0" + start[1:] + testIDR},
		"Annex B, sets in the frame":  {"", start + testSPS + start + testPPS + start + testIDR},
		"two-byte lengths":            {avcC, "\x00\x02\x09\xF0\x00\x03" + testIDR},
	} {
		var track h264Track
		track.configure([]byte(c[0]))
		unit, err := track.unit([]byte(c[1]), false)
		if err != nil || !unit.key || string(unit.data) != start+testSPS+start+testPPS+start+testIDR || track.describe().Width != 32 {
			t.Errorf("%s: got %+v, %+v and %v", name, unit, track.describe(), err)
		}
	}
}

func TestDecodingTimesBecomeThePresentationTimesThatTheEncoderMeant(t *testing.T) {
	for _, options := range []string{"-bf 1", "-bf 3 -b_strategy 0", "-bf 8 -b-pyramid none", "-bf 3 -flags +ildct"} {
		data := testkit.Run(t, "ffmpeg", strings.Fields("-v error -f lavfi -i testsrc=s=64x64:r=25:d=6 -c:v libx264 -g 70 "+options+" -f nut -")...)
		for _, sourceHasPresentationTimes := range []bool{false, true} {
			reader := nut.NewReader(bytes.NewReader(data))
			var track h264Track
			var order reorderer
			var want []time.Duration
			var got []codedFrame
			for f, err := reader.Read(); err == nil; f, err = reader.Read() {
				track.configure(reader.Stream().Config)
				unit, err := track.unit(f.Data, f.Key)
				if err != nil {
					t.Fatal(err)
				}
				at := time.Duration(len(want)) * 40 * time.Millisecond
				if want = append(want, f.Time); sourceHasPresentationTimes {
					at = f.Time
				}
				got = append(got, order.add(codedFrame{packet: &bridge.Packet{Time: at}}, unit.slice, &track.sets.Parsed)...)
			}
			if got = append(got, order.flush()...); len(got) != 150 {
				t.Fatalf("%s: %d frames came out", options, len(got))
			}
			// Until its times have gone back, a source can't be told from the other kind.
			for i := 10; i < len(got); i++ {
				if got[i].packet.Time != want[i] {
					t.Fatalf("%s, %t: frame %d is at %v, want %v", options, sourceHasPresentationTimes, i, got[i].packet.Time, want[i])
				}
			}
		}
	}
}

func checkH264(t *testing.T, config, frame []byte) {
	var track h264Track
	track.configure(config)
	if unit, err := track.unit(frame, false); err == nil && unit != nil {
		var order reorderer
		if out := append(order.add(codedFrame{packet: &bridge.Packet{}}, unit.slice, &track.sets.Parsed), order.flush()...); len(out) != 1 {
			t.Errorf("one frame became %d", len(out))
		}
		if unit.key && !bytes.HasPrefix(unit.data, track.describe().Config) {
			t.Error("a keyframe lacks its parameter sets")
		}
	}
}

func FuzzH264(f *testing.F) {
	f.Add([]byte("\x01\x42\xC0\x0A\xFD\xE1\x00\x07"+testSPS+"\x01\x00\x04"+testPPS), []byte("\x00\x03"+testIDR))
	f.Add([]byte{}, []byte("\x00\x00\x01"+testSPS+"\x00\x00\x01"+testPPS+"\x00\x00\x01"+testIDR))
	f.Fuzz(checkH264)
}

func TestDamagedH264IsRefusedOrCarriedWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 5000 {
		b := []byte("\x01\x42\xC0\x0A\xFF\xE1\x00\x07" + testSPS + "\x01\x00\x04" + testPPS + "\x00\x00\x00\x03" + testIDR)
		for range 2 {
			b[random.IntN(len(b))] = byte(random.Uint32())
		}
		checkH264(t, b[:len(b)-7], b[len(b)-7:])
	}
}

func TestEveryFormOfAACInASFIsRecognised(t *testing.T) {
	const adts = "\xFF\xF1\x50\x80\x01\x3F\xFCab" // 44.1 kHz stereo, with two bytes
	want, err := aacTrack(lowComplexity(44100, 2))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		tag           uint16
		config, block string
	}{
		"raw":                {0xFF, "\x12\x10\x56\xE5\x00", "ab"},
		"raw with no config": {0xFF, "", "ab"},
		"Media Foundation's": {formatHEAAC, strings.Repeat("\x00", heaacPrefixSize) + "\x12\x10", "ab"},
		"ADTS":               {0x1600, "", adts},
	} {
		s, ok := newAACSource(asf.AudioFormat{Tag: c.tag, SampleRate: 44100, Channels: 2, CodecData: []byte(c.config)}, []byte(c.block))
		if frames := s.frames([]byte(c.block)); !ok || !s.track.Compatible(want) || len(frames) != 1 || string(frames[0]) != "ab" {
			t.Errorf("%s: got %+v, %t and %q", name, s, ok, frames)
		}
	}
}

func FuzzAAC(f *testing.F) {
	f.Add([]byte("\x12\x10"), []byte("\xFF\xF1\x50\x80\x01\x3F\xFCab"))
	f.Fuzz(func(t *testing.T, config, block []byte) {
		s, ok := newAACSource(asf.AudioFormat{SampleRate: 8000, Channels: 1, CodecData: config}, block)
		if ok && (s.track.SampleRate <= 0 || s.track.Channels <= 0 || len(bytes.Join(s.frames(block), nil)) > len(block)) {
			t.Errorf("took %+v", s)
		}
	})
}

func TestLosslessBlocksAreStampedForADecoderThatIsOneBehind(t *testing.T) {
	for flags, want := range map[uint16][]time.Duration{0x21: {10, 10, 20}, 0x61: {10, 20, 30}} {
		restamp := blockRestamper(bridge.Track{Codec: "wmalossless", Config: binary.LittleEndian.AppendUint16(make([]byte, 14), flags)})
		got := []time.Duration{restamp(&bridge.Packet{Time: 10}), restamp(&bridge.Packet{Time: 20}), restamp(&bridge.Packet{Time: 30})}
		if !slices.Equal(got, want) {
			t.Errorf("with flags %#x the times are %v, want %v", flags, got, want)
		}
	}
}

func TestTheContainersAspectAndFieldOrderReachTheEngine(t *testing.T) {
	h := engineHeader(asf.Stream{Extended: &asf.ExtendedStream{Extensions: []asf.ExtensionSystem{
		{ID: asf.ExtensionContentType, Size: 1}, {ID: asf.ExtensionPixelAspectRatio, Size: 2},
	}}})
	plan := videoPlan{settings: config.Default().PointDefaults.Transcode.Video, engine: &ffmpeg.Engine{}, frameDuration: time.Second / 25}
	plan.settings.Encoder = "h264_vaapi"
	plan.inspect(h, &bridge.Packet{Extensions: []byte{contentInterlaced | contentBottomFirst, 40, 33}})
	args := strings.Join(plan.args(), " ")
	for _, want := range []string{"yadif=deint=all:parity=bff", "setsar=sar=40/33", "hwupload", "-c:v h264_vaapi"} {
		if !strings.Contains(args, want) {
			t.Errorf("the arguments lack %s: %s", want, args)
		}
	}
}
