package mpegts

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
)

func TestEachTrackIsReadBackWithItsTimesAndFrames(t *testing.T) {
	config := mpeg4audio.AudioSpecificConfig{Type: mpeg4audio.ObjectTypeAACLC, SampleRate: 48000, ChannelConfig: 2}
	video, aac, opus := H264(300), AAC(301, config), Opus(AnyPID, 2)
	m, err := NewMuxer(video, aac, opus)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(
		m.WriteVideo(video, 93000, 90000, [][]byte{{0x65, 1}}),
		m.WriteAudio(aac, 91000, [][]byte{{2}, {3}}),
		m.WriteAudio(opus, 92000, [][]byte{{4}}),
	); err != nil {
		t.Fatal(err)
	}

	r := &mpegts.Reader{R: bytes.NewReader(m.Take())}
	if err := r.Initialize(); err != nil {
		t.Fatal(err)
	}
	var got []string
	audio := func(pts int64, frames [][]byte) error {
		got = append(got, fmt.Sprint(pts, frames))
		return nil
	}
	tracks := r.Tracks()
	r.OnDataH264(tracks[0], func(pts, dts int64, units [][]byte) error {
		got = append(got, fmt.Sprintf("%d %d %v", pts, dts, units[len(units)-1]))
		return nil
	})
	r.OnDataMPEG4Audio(tracks[1], audio)
	r.OnDataOpus(tracks[2], audio)
	for err == nil { // until the end of the stream
		err = r.Read()
	}
	slices.Sort(got)
	if want := []string{"91000 [[2] [3]]", "92000 [[4]]", "93000 90000 [101 1]"}; !slices.Equal(got, want) || tracks[0].PID != 300 || tracks[1].PID != 301 {
		t.Errorf("got %q with the PIDs %d and %d, want %q", got, tracks[0].PID, tracks[1].PID, want)
	}

	if err := errors.Join(m.WriteVideo(video, 0, 0, nil), m.WriteAudio(aac, 0, nil), m.WriteTables()); err != nil {
		t.Fatal(err)
	}
	if n := len(m.Take()); n != 2*PacketSize {
		t.Errorf("empty frames and the tables made %d bytes, want a PAT and a PMT", n)
	}
}
