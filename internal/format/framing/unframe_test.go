package framing

import (
	"bytes"
	"io"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func ffmpegTone(t testing.TB, format string) []byte {
	return testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=2", "-c:a", "wmav2", "-fflags", "+bitexact", "-f", format, "-")
}

func frameSums(t *testing.T, asf []byte) []byte {
	return testkit.Run(t, "ffmpeg", "-v", "error", "-i", testkit.WriteFile(t, "a.asf", asf), "-c", "copy", "-f", "framemd5", "-")
}

func TestFFmpegsFramedStreamGivesTheFramesOfItsPlainOne(t *testing.T) {
	plain := ffmpegTone(t, "asf")
	for _, in := range [][]byte{plain, ffmpegTone(t, "asf_stream")} {
		got, err := io.ReadAll(Unframe(bytes.NewReader(in)))
		if err != nil || !bytes.Equal(frameSums(t, got), frameSums(t, plain)) {
			t.Errorf("what starts with %q gives other frames, or %v", in[:2], err)
		}
	}
}

func FuzzUnframe(f *testing.F) {
	f.Add(ffmpegTone(f, "asf_stream")[:4000])
	f.Add([]byte("$H\x08\x00\x00\x00\x00\x00\x00\x0c\x08\x00"))
	f.Fuzz(func(t *testing.T, in []byte) {
		got, err := io.ReadAll(io.LimitReader(Unframe(bytes.NewReader(in)), 1<<22))
		if !StartsStream(in) && (err != nil || !bytes.Equal(got, in)) {
			t.Errorf("what is not framed was changed, or gives %v", err)
		}
	})
}
