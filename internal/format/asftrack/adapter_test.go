package asftrack_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/plainclip"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// adapted is all that came out of an adapter.
type adapted struct {
	formats []*bridge.Format
	packets []*bridge.Packet
	errors  string
}

func (a *adapted) SetFormat(f *bridge.Format)        { a.formats = append(a.formats, f) }
func (a *adapted) Publish(packets ...*bridge.Packet) { a.packets = append(a.packets, packets...) }
func (*adapted) End()                                {}

// adapt gives an adapter copies of the packets, one by one.
func adapt(format *bridge.Format, packets []*bridge.Packet) *adapted {
	out := &adapted{}
	adapter := asftrack.NewAdapter(out, func(err error) { out.errors += err.Error() + "\n" })
	adapter.SetFormat(format)
	for _, p := range packets {
		adapter.Publish(&bridge.Packet{Track: p.Track, Time: p.Time, Key: p.Key, Splice: p.Splice, Data: p.Data})
	}
	adapter.End()
	return out
}

// summaries describes each format.
func (a *adapted) summaries() string {
	var list []string
	for _, f := range a.formats {
		list = append(list, asftrack.Summary(f.Tracks))
	}
	return strings.Join(list, "; ")
}

// file writes the packets as an ASF file, and returns its path.
func (a *adapted) file(t *testing.T) string {
	t.Helper()
	if len(a.formats) != 1 || a.errors != "" {
		t.Fatalf("the formats are %q, with the errors %q", a.summaries(), a.errors)
	}
	header, err := asftrack.Header(a.formats[0])
	var b bytes.Buffer
	var w *asf.Writer
	if err == nil {
		w, err = asf.NewWriter(&b, header)
	}
	for _, p := range a.packets {
		if err == nil {
			err = w.WriteFrame(asftrack.Frame(p))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return testkit.WriteFile(t, "adapted.asf", b.Bytes())
}

func onTrack(packets []*bridge.Packet, id int) []*bridge.Packet {
	return slices.DeleteFunc(slices.Clone(packets), func(p *bridge.Packet) bool { return p.Track != id })
}

// takeSets moves the parameter sets out of H.264 frames, and repackages those with pack.
func takeSets(frames []*bridge.Packet, pack func([]byte, ...[]byte) []byte) (sps, pps []byte, bare []*bridge.Packet) {
	for _, p := range frames {
		var data []byte
		for unit := range avc.Units(p.Data) {
			switch avc.Type(unit) {
			case h264.NALUTypeSPS:
				sps = unit
			case h264.NALUTypePPS:
				pps = unit
			default:
				data = pack(data, unit)
			}
		}
		bare = append(bare, &bridge.Packet{Time: p.Time, Data: data})
	}
	return sps, pps, bare
}

func TestFFmpegDecodesEachFormOfPlainH264ToTheSamePictures(t *testing.T) {
	t.Parallel()
	_, packets := plainclip.Make(t, 2, "-an")
	var whole []byte
	for _, p := range packets {
		whole = append(whole, p.Data...)
	}
	want := testkit.Run(t, "ffmpeg", "-v", "error", "-i", testkit.WriteFile(t, "clip.h264", whole), "-f", "md5", "-")

	sps, pps, bare := takeSets(packets, avc.AppendAnnexB)
	_, _, prefixed := takeSets(packets, func(b []byte, units ...[]byte) []byte {
		return append(binary.BigEndian.AppendUint32(b, uint32(len(units[0]))), units[0]...)
	})
	sets := avc.AppendAnnexB(nil, sps, pps)
	for name, c := range map[string]struct {
		config  []byte
		packets []*bridge.Packet
	}{
		"sets on keyframes":          {nil, packets},
		"sets in the config":         {sets, bare},
		"sets in their own packet":   {nil, append([]*bridge.Packet{{Data: sets}}, bare...)},
		"an avcC record and lengths": {slices.Concat([]byte{1}, sps[1:4], []byte{0xFF, 0xE1, 0, byte(len(sps))}, sps, []byte{1, 0, byte(len(pps))}, pps), prefixed},
	} {
		out := adapt(&bridge.Format{Tracks: []bridge.Track{{Kind: bridge.Video, Codec: "h264", Config: c.config}}}, c.packets)
		// At a constant rate, FFmpeg would drop and repeat frames whose times are wrong.
		got := testkit.Run(t, "ffmpeg", "-v", "error", "-i", out.file(t), "-r", "25", "-f", "md5", "-")
		if !bytes.Equal(got, want) || out.summaries() != "h264 160x120" || !out.packets[0].Key {
			t.Errorf("with %s, FFmpeg decodes %q to %s, want %s", name, out.summaries(), got, want)
		}
	}
}

func TestFFmpegDecodesEachPlainAudioCodec(t *testing.T) {
	t.Parallel()
	const tone = "-v error -f lavfi -i sine=r=32000:d=1 -ac 2 "
	for codec, c := range map[string]struct {
		muxer string
		size  int // of a packet
	}{
		"mp3":       {"mp3 -b:a 64k -write_xing 0 -id3v2_version 0", 288},
		"pcm_s16le": {"s16le", 4608}, "pcm_alaw": {"alaw", 2304}, "pcm_mulaw": {"mulaw", 2304},
	} {
		var packets []*bridge.Packet
		for data := range slices.Chunk(testkit.Run(t, "ffmpeg", strings.Fields(tone+"-f "+c.muxer+" -")...), c.size) {
			packets = append(packets, &bridge.Packet{Track: -5, Time: time.Duration(len(packets)) * 36 * ms, Key: true, Data: data})
		}
		out := adapt(&bridge.Format{Tracks: []bridge.Track{{ID: -5, Kind: bridge.Audio, Codec: codec, SampleRate: 32000, Channels: 2}}}, packets)
		samples := testkit.Run(t, "ffmpeg", "-v", "error", "-i", out.file(t), "-ac", "1", "-f", "s16le", "-")
		rises := 0
		for i := 3; i < len(samples); i += 2 {
			if int8(samples[i-2]) < 4 && int8(samples[i]) >= 4 {
				rises++
			}
		}
		if len(samples) < 2*32000 || rises < 438 || rises > 442 || out.summaries() != codec+" 32000 Hz 2 ch" {
			t.Errorf("%q decodes to %d bytes with %d periods, want a second of 440 Hz", out.summaries(), len(samples), rises)
		}
	}
}

func TestPresentationTimesSurviveASFWhoseOwnTimesRise(t *testing.T) {
	t.Parallel()
	format, packets := plainclip.Make(t, 2)
	out := adapt(format, packets)
	if got := out.summaries(); got != "h264 160x120, aac 48000 Hz 1 ch" || len(out.packets) != len(packets) {
		t.Fatalf("%d of %d packets came out as %q", len(out.packets), len(packets), got)
	}
	previous, sent := -ms, onTrack(packets, plainclip.VideoTrack)
	for i, p := range onTrack(out.packets, out.formats[0].Tracks[0].ID) {
		frame := asftrack.Frame(p)
		back := asftrack.Packet(out.formats[0], frame)
		if frame.Time <= previous || p.Time != sent[i].Time || back.Time != p.Time {
			t.Errorf("frame %d of %v has the DTS %v after %v, and comes back at %v", i, sent[i].Time, frame.Time, previous, back.Time)
		}
		previous = frame.Time
	}
}

func TestATrackThatCannotBeCarriedIsNamedAndSparesTheOthers(t *testing.T) {
	good := bridge.Track{ID: 1, Kind: bridge.Audio, Codec: "aac", SampleRate: 44100, Channels: 2, Language: "de"}
	for want, bad := range map[string]bridge.Track{
		`"opus" is not supported; use one of aac, h264, mp3`: {Kind: bridge.Audio, Codec: "opus", SampleRate: 48000, Channels: 2},
		"h264 is video":                       {Kind: bridge.Audio, Codec: "h264"},
		"mp3 needs a sample rate":             {Kind: bridge.Audio, Codec: "mp3"},
		"aac needs an AudioSpecificConfig":    {Kind: bridge.Audio, Codec: "aac"},
		"not a readable AudioSpecificConfig":  {Kind: bridge.Audio, Codec: "aac", Config: []byte{0xFF}},
		"encrypted h264":                      {Kind: bridge.Video, Codec: "h264", Encrypted: true},
		"the limit is 4096x2304":              {Kind: bridge.Video, Codec: "h264", Width: 8192, Height: 8192},
		"has 4097 bytes":                      {Kind: bridge.Video, Codec: "h264", Config: make([]byte, 4097)},
		"no SPS and PPS":                      {Kind: bridge.Video, Codec: "h264"},
		"track 1 is left out: another track ": good,
	} {
		out := adapt(&bridge.Format{Tracks: []bridge.Track{good, bad}}, []*bridge.Packet{{Data: []byte{1}}, {Track: 1, Data: []byte{2}}})
		if !strings.Contains(out.errors, want) || out.summaries() != "aac 44100 Hz 2 ch" || len(out.packets) != 1 || out.formats[0].Tracks[0].Language != "de" {
			t.Errorf("got %q with %d packets and the errors %q, want %q", out.summaries(), len(out.packets), out.errors, want)
		}
	}
}

func TestOnlyTrackIDsThatASFLacksAreChanged(t *testing.T) {
	format := &bridge.Format{}
	for _, id := range []int{0, 1, 128, 127, -1} {
		format.Tracks = append(format.Tracks, bridge.Track{ID: id, Kind: bridge.Audio, Codec: "pcm_alaw", SampleRate: 8000, Channels: 1})
	}
	out := adapt(format, []*bridge.Packet{{Track: 128, Data: []byte{1}}})
	var ids []int
	for _, track := range out.formats[0].Tracks {
		ids = append(ids, track.ID)
	}
	if fmt.Sprint(ids) != "[2 1 3 127 4]" || out.packets[0].Track != 3 {
		t.Errorf("the IDs are %v, and the packet is on %d", ids, out.packets[0].Track)
	}
	if again := adapt(out.formats[0], out.packets); again.formats[0] != out.formats[0] || len(again.packets) != 1 {
		t.Error("a stream with a header was changed")
	}
}

func TestAudioWaitsTenSecondsForTheVideosParameterSets(t *testing.T) {
	t.Parallel()
	format, packets := plainclip.Make(t, 1)
	_, larger := plainclip.Make(t, 1, "-an", "-s", "320x240")
	const audio, both = "aac 48000 Hz 1 ch", "h264 160x120, aac 48000 Hz 1 ch"
	for wait, want := range map[time.Duration]string{10 * time.Second: both, 10*time.Second + 1: audio + "; " + both} {
		early := []*bridge.Packet{{Track: plainclip.AudioTrack, Data: []byte{1}}, {Track: plainclip.AudioTrack, Time: wait, Data: []byte{1}}}
		out := adapt(format, slices.Concat(early, packets, larger))
		if want += "; h264 320x240, " + audio; out.summaries() != want || len(out.packets) != 2+len(packets)+len(larger) {
			t.Errorf("after %v the formats are %q with %d packets, want %q", wait, out.summaries(), len(out.packets), want)
		}
	}
}

func FuzzAdapter(f *testing.F) {
	sets := []byte("\x00\x00\x01\x67\x42\xc0\x0b\xda\x0a\x11\xf9\x70\x11\x00\x00\x03\x00\x01\x00\x00\x03\x00\x32\x0f\x14\x2a\xa0\x00\x00\x01\x68\xce\x0f\xc8")
	f.Add(sets, []byte("\x00\x00\x01\x65\x88"), int64(0))
	f.Add([]byte{0x12, 0x10}, append(sets, "\x00\x00\x01\x41\x9a"...), int64(time.Second))
	f.Add([]byte("\x01\x42\xc0\x0b\xff\xe1\x00\x01\x67"), []byte("\x00\x00\x00\x02\x65\x88"), int64(-1))
	f.Fuzz(func(t *testing.T, config, frame []byte, at int64) {
		out := adapt(
			&bridge.Format{Tracks: []bridge.Track{{Kind: bridge.Video, Codec: "h264", Config: config}, {ID: 1, Kind: bridge.Audio, Codec: "aac", Config: config}}},
			[]*bridge.Packet{{Data: frame}, {Track: 1, Data: frame}, {Time: time.Duration(at), Data: frame}})
		for _, format := range out.formats {
			if _, err := asftrack.Header(format); err != nil {
				t.Error(err)
			}
		}
	})
}
