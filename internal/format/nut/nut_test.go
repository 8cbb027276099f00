package nut

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func written(t testing.TB, args string) []byte {
	return testkit.Run(t, "ffmpeg", strings.Fields("-v error -f lavfi -i "+args+" -f nut -")...)
}

func readAll(r io.Reader) (frames []Frame, err error) {
	for reader := NewReader(r); ; {
		f, err := reader.Read()
		if err != nil {
			return frames, err
		}
		frames = append(frames, f)
	}
}

func TestFramesAreThoseThatFFprobeFinds(t *testing.T) {
	for name, args := range map[string]string{
		"H.264, large and small frames": "testsrc2=s=320x240:r=10:d=3 -c:v libx264 -bf 0 -g 7",
		"times with holes":              "testsrc=s=32x32:r=10:d=3,setpts=PTS*PTS*40 -vsync passthrough -enc_time_base 1:1000 -c:v mpeg4",
		"PCM":                           "sine=d=2 -c:a pcm_s16le",
		"MP3, whose first bytes elide":  "sine=d=2 -c:a libmp3lame",
		"Opus":                          "sine=d=2 -c:a libopus",
	} {
		t.Run(name, func(t *testing.T) {
			data := written(t, args)
			listing := testkit.Run(t, "ffprobe", "-v", "error", "-show_data_hash", "md5", "-show_entries", "packet=pts_time,flags,data_hash",
				"-of", "csv=p=0", testkit.WriteFile(t, "a.nut", data))
			want := strings.Fields(string(listing))
			frames, err := readAll(iotest.OneByteReader(bytes.NewReader(data)))
			if !errors.Is(err, io.EOF) || len(frames) != len(want) {
				t.Fatalf("got %d frames and %v, want %d", len(frames), err, len(want))
			}
			for i, f := range frames {
				fields := strings.Split(want[i], ",")
				got := fmt.Sprintf("%.6f %t MD5:%x", f.Time.Seconds(), f.Key, md5.Sum(f.Data))
				if want := fmt.Sprint(fields[0], " ", fields[1][0] == 'K', " ", fields[len(fields)-1]); got != want {
					t.Fatalf("frame %d is %s, want %s", i, got, want)
				}
			}
		})
	}
}

func TestAStreamThatIsCutAnywhereYieldsOnlyWholeFrames(t *testing.T) {
	data := written(t, "testsrc=s=64x64:r=10:d=2 -c:v libx264 -bf 0")
	whole, _ := readAll(bytes.NewReader(data))
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		frames, err := readAll(bytes.NewReader(data[:random.IntN(len(data))]))
		if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatal(err)
		}
		for i, f := range frames {
			if f.Time != whole[i].Time || !bytes.Equal(f.Data, whole[i].Data) {
				t.Fatalf("frame %d differs", i)
			}
		}
	}
}

func TestOtherOutputIsNamed(t *testing.T) {
	_, err := NewReader(strings.NewReader("usage: ffmpeg [options] [[infile options] -i infile]")).Read()
	if err == nil || !strings.Contains(err.Error(), "usage: ffmpeg") {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	// One time base, one run of codes with a coded size, a stream, and two frames.
	f.Add([]byte(magic + "NMzV\x1F\x5F\x04\xAD\x14\x03\x01\x00\x01\x01\x0A\x21\x06\x01\x01\x00\x00\x00\x82\x00\x00crc!" +
		"NS\x11\x40\x5B\xF2\xF9\xDB\x0D\x00\x00\x00\x00\x07\x00\x00\x00\x00crc!\x00\x02ab\x01\x00c"))
	f.Fuzz(func(t *testing.T, b []byte) {
		frames, _ := readAll(bytes.NewReader(b))
		for _, frame := range frames {
			if frame.Time < 0 || len(frame.Data) > len(b)+smallSize {
				t.Errorf("a frame has the time %v and %d bytes", frame.Time, len(frame.Data))
			}
		}
	})
}
