package rtsp

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// decode returns the samples that FFmpeg makes of a stream, and fails at any error of the decoder.
func decode(t *testing.T, stream []byte, options ...string) (samples []int) {
	t.Helper()
	args := slices.Concat([]string{"-v", "error", "-xerror"}, options, []string{"-i", testkit.WriteFile(t, "sound", stream), "-f", "s16le", "-"})
	for sample := range slices.Chunk(testkit.Run(t, "ffmpeg", args...), 2) {
		samples = append(samples, int(int16(binary.LittleEndian.Uint16(sample))))
	}
	return samples
}

func requireSilence(t *testing.T, name string, samples []int, want int) {
	t.Helper()
	if len(samples) != want || slices.Min(samples) < -8 || slices.Max(samples) > 8 { // A-law has no zero
		t.Errorf("%s gave %d samples, want %d of silence", name, len(samples), want)
	}
}

func silentADTS(channelConfig uint8) *mpeg4audio.ADTSPacket {
	return &mpeg4audio.ADTSPacket{Type: mpeg4audio.ObjectTypeAACLC, SampleRate: 48000, ChannelConfig: channelConfig, AU: silentAAC(channelConfig)}
}

// opusInTS muxes frames of 20 ms, and then as many silent ones.
func opusInTS(channels int, frames [][]byte, silent int) (stream []byte) {
	track := bridge.Track{Kind: bridge.Audio, Codec: "opus", Channels: channels}
	o := must((&offer{}).describe(&bridge.Format{Tracks: []bridge.Track{track}}))
	must(0, o.bundle())
	filler, duration := silentFrame(track)
	for i, frame := range slices.Concat(frames, slices.Repeat([][]byte{filler}, silent)) {
		stream = append(stream, must(o.muxer.mux(track, &bridge.Packet{Data: frame}, time.Duration(i)*duration))...)
	}
	return stream
}

func TestFFmpegDecodesTheFillerAsSilence(t *testing.T) {
	t.Parallel()
	for channels, config := range map[int]uint8{1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 8: 7} {
		adts := must(slices.Repeat(mpeg4audio.ADTSPackets{silentADTS(config)}, 3).Marshal())
		requireSilence(t, "AAC in "+strconv.Itoa(channels)+" channels", decode(t, adts, "-f", "aac"), 3*1024*channels)
	}
	for _, law := range []string{"mulaw", "alaw"} {
		frame, _ := silentFrame(bridge.Track{Codec: "pcm_" + law})
		requireSilence(t, law, decode(t, frame, "-f", law, "-ar", "8000"), 160)
	}
	for channels := 1; channels <= 2; channels++ {
		requireSilence(t, "Opus", decode(t, opusInTS(channels, nil, 50), "-f", "mpegts"), 48000*channels)
	}
}

func TestAToneFadesIntoTheFillerWithoutAClick(t *testing.T) {
	t.Parallel()
	// The tone has an amplitude of 4096, and moves by up to 240 from one sample to the next.
	tone := func(encoding string) []byte {
		return testkit.Run(t, "ffmpeg", strings.Fields("-v error -f lavfi -i sine=f=440:r=48000:d=1 -map 0 "+encoding+" -")...)
	}
	var aac mpeg4audio.ADTSPackets
	must(0, aac.Unmarshal(tone("-c:a aac -f adts")))
	const opusFrameSize = 160
	opus := slices.Collect(slices.Chunk(tone("-c:a libopus -b:a 64k -vbr off -f data"), opusFrameSize))
	for name, samples := range map[string][]int{
		"AAC":  decode(t, must(append(aac[:20], silentADTS(1), silentADTS(1)).Marshal()), "-f", "aac"),
		"Opus": decode(t, opusInTS(1, opus[:22], 30), "-f", "mpegts"),
	} {
		for i := 4800; i < len(samples); i++ {
			if jump := samples[i] - samples[i-1]; max(jump, -jump) > 400 {
				t.Fatalf("%s jumps by %d at sample %d", name, jump, i)
			}
		}
		if slices.Max(samples) < 3000 || samples[len(samples)-1] != 0 {
			t.Errorf("%s is not a tone that ends in silence", name)
		}
	}
}

func TestSilenceOfHEAACIsThatOfItsCore(t *testing.T) {
	// Parametric stereo at 48 kHz, on a mono core at 24 kHz.
	frame, duration := silentFrame(bridge.Track{Codec: "aac", Config: []byte{0xEB, 0x09, 0x88, 0x00}, SampleRate: 48000, Channels: 2})
	if !bytes.Equal(frame, silentAAC(1)) || duration != 1024*time.Second/24000 {
		t.Errorf("the frame is %x, and lasts %v", frame, duration)
	}
}
