//go:build slow

package asf_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// probed is what ffprobe finds in a file, by ASF stream number.
type probed struct {
	codecs map[uint8]string
	frames []string
}

func describeFrame(stream uint8, at int64, size int, key bool, hash string) string {
	return fmt.Sprintf("stream %d at %d ms, %d bytes, key %t, %s", stream, at, size, key, hash)
}

// probe leaves out attached pictures. The streams that remain are those of h, in
// the same order.
func probe(t *testing.T, path string, h *asf.Header) probed {
	t.Helper()
	var out struct {
		Streams []struct {
			Index       int
			Codec       string `json:"codec_name"`
			Disposition struct {
				Picture int `json:"attached_pic"`
			}
		}
		Packets []struct {
			Stream int `json:"stream_index"`
			DTS    int64
			Size   int `json:",string"`
			Flags  string
			Hash   string `json:"data_hash"`
		}
	}
	check(t, json.Unmarshal(testkit.Run(t, "ffprobe", "-v", "error", "-fflags", "+noparse+nofillin", "-of", "json", "-show_data_hash", "CRC32",
		"-show_entries", "stream=index,codec_name:stream_disposition=attached_pic:packet=stream_index,dts,size,flags,data_hash", path), &out))
	p, numbers := probed{codecs: map[uint8]string{}}, map[int]uint8{}
	for _, s := range out.Streams {
		if s.Disposition.Picture == 0 {
			number := h.Streams[len(numbers)].Number
			numbers[s.Index], p.codecs[number] = number, s.Codec
		}
	}
	equal(t, "streams", len(h.Streams), len(numbers))
	for _, f := range out.Packets {
		if number, ok := numbers[f.Stream]; ok {
			p.frames = append(p.frames, describeFrame(number, f.DTS, f.Size, strings.HasPrefix(f.Flags, "K"), f.Hash))
		}
	}
	return p
}

func (p probed) compare(t *testing.T, h *asf.Header, frames []asf.Frame) {
	t.Helper()
	for i, f := range frames[:min(len(frames), len(p.frames))] {
		// FFmpeg takes all audio for keyframes, whatever the flag says.
		key := f.Key || h.Stream(f.Stream).Type == asf.AudioMedia
		got := describeFrame(f.Stream, f.Time.Milliseconds(), len(f.Data), key, fmt.Sprintf("CRC32:%08x", crc32.ChecksumIEEE(f.Data)))
		equal(t, fmt.Sprint("frame ", i), got, p.frames[i])
	}
	equal(t, "frames", len(frames), len(p.frames))
}

func TestRealFilesDemuxAndRemuxToTheFramesThatFFprobeFinds(t *testing.T) {
	eachFile(t, func(t *testing.T, path string, file []byte) {
		h, frames, err := readFile(file)
		cutOff := filepath.Base(path) == "fate-wmv_drm.wmv"
		if equal(t, "cut off", errors.Is(err, asf.ErrCutOff), cutOff); !cutOff {
			check(t, err)
		}
		found := probe(t, path, h)
		if cutOff {
			found.frames = found.frames[:len(found.frames)-1] // FFmpeg hands out the stump of the last
		}
		found.compare(t, h, frames)
		for _, s := range h.Streams {
			if codec := found.codecs[s.Number]; codec != "" {
				equal(t, "codec", s.Codec(), codec)
			}
		}

		written := writeFile(t, h.AsBroadcast(), frames...)
		_, again, err := readFile(written)
		check(t, err)
		sameFrames(t, again, frames)
		path = filepath.Join(t.TempDir(), "written.asf")
		check(t, os.WriteFile(path, written, 0o600))
		probe(t, path, h).compare(t, h, frames)
	})
}
