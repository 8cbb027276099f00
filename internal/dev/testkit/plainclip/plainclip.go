// Package plainclip makes H.264 and AAC for tests, as tracks and packets with no ASF header.
//
// It is not part of testkit because it imports bridge, whose own dependencies are tested
// with testkit.
package plainclip

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/avc"
)

// The properties of every clip. Neither track ID is valid as an ASF stream number.
const (
	VideoTrack = 0
	AudioTrack = 257
	Width      = 160
	Height     = 120
	FrameRate  = 25
	SampleRate = 48000
)

// Make has ffmpeg encode a test pattern and a tone, with a keyframe each second and two
// B-frames between references. The H.264 is in Annex B, with its parameter sets on the
// keyframes only. The packets are in the order for sending, and their times start at zero.
// More options for the encoders may be given, such as "-bf", "0".
func Make(t testing.TB, seconds int, options ...string) (*bridge.Format, []*bridge.Packet) {
	t.Helper()
	args := strings.Fields(fmt.Sprintf("-v error -nostdin -f lavfi -i testsrc2=s=%dx%d:r=%d -f lavfi -i sine=r=%d -t %d "+
		"-c:v libx264 -preset veryfast -threads 1 -g %[3]d -sc_threshold 0 -bf 2 -b_strategy 0 -c:a aac -pes_payload_size 0",
		Width, Height, FrameRate, SampleRate, seconds))
	format, packets, err := demux(testkit.Run(t, "ffmpeg", append(append(args, options...), "-f", "mpegts", "-")...))
	if err != nil {
		t.Fatal(err)
	}
	start := packets[0].Time
	for _, p := range packets {
		start = min(start, p.Time)
	}
	for _, p := range packets {
		p.Time -= start
	}
	return format, packets
}

func demux(ts []byte) (*bridge.Format, []*bridge.Packet, error) {
	reader := &mpegts.Reader{R: bytes.NewReader(ts)}
	if err := reader.Initialize(); err != nil {
		return nil, nil, err
	}
	format, packets := &bridge.Format{}, []*bridge.Packet(nil)
	timeOf := func(pts int64) time.Duration { return time.Duration(pts) * time.Second / 90_000 }
	for _, track := range reader.Tracks() {
		switch codec := track.Codec.(type) {
		case *codecs.H264:
			format.Tracks = append(format.Tracks, bridge.Track{ID: VideoTrack, Kind: bridge.Video, Codec: "h264"})
			reader.OnDataH264(track, func(pts, _ int64, units [][]byte) error {
				data := avc.AppendAnnexB(nil, units...)
				packets = append(packets, &bridge.Packet{Track: VideoTrack, Time: timeOf(pts), Key: h264.IsRandomAccess(units), Data: data})
				return nil
			})
		case *codecs.MPEG4Audio:
			config, err := codec.Marshal()
			if err != nil {
				return nil, nil, err
			}
			format.Tracks = append(format.Tracks, bridge.Track{ID: AudioTrack, Kind: bridge.Audio, Codec: "aac", Config: config})
			reader.OnDataMPEG4Audio(track, func(pts int64, frames [][]byte) error {
				for i, frame := range frames {
					at := timeOf(pts) + time.Duration(i*mpeg4audio.SamplesPerAccessUnit)*time.Second/SampleRate
					packets = append(packets, &bridge.Packet{Track: AudioTrack, Time: at, Key: true, Data: frame})
				}
				return nil
			})
		}
	}
	for {
		if err := reader.Read(); errors.Is(err, io.EOF) {
			return format, packets, nil
		} else if err != nil {
			return nil, nil, err
		}
	}
}
