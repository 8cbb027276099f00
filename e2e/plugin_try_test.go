package e2e

import (
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// cuePainter raises an event for each cue, and from then on fills each picture's planes
// with the three bytes of its file "yuv". It also asks for audio, which its stage lacks.
const cuePainter = `(module
	(import "wmbridge" "file" (func $file (param i32 i32 i32 i32) (result i32)))
	(import "wmbridge" "event" (func $event (param i32 i32 i32 i32)))
	(import "wmbridge" "log" (func $log (param i32 i32 i32)))
	(memory (export "memory") 64) (data (i32.const 0) "yuvsaw")
	(func (export "abi_version") (result i32) (i32.const 1)) (func (export "wants") (result i32) (i32.const 0x705))
	(func (export "buffer") (param i32) (result i32) (i32.const 64))
	(func (export "on_init") (call $log (i32.const 0) (i32.const 0) (i32.const 6)))
	(func $fill (param $plane i32) (local $from i32)
		(local.set $from (i32.load offset=104 (i32.shl (local.get $plane) (i32.const 2))))
		(memory.fill (i32.add (i32.const 96) (local.get $from)) (i32.load8_u offset=8 (local.get $plane)) (i32.sub (i32.load (i32.const 84)) (local.get $from))))
	(func (export "on_packet") (param i32) (result i32)
		(if (i32.eq (i32.load8_u (i32.const 92)) (i32.const 4)) (then
			(call $event (i32.const 3) (i32.const 3) (i32.const 96) (i32.load (i32.const 84)))
			(return (call $file (i32.const 0) (i32.const 3) (i32.const 8) (i32.const 3)))))
		(if (i32.eqz (i32.load8_u (i32.const 8))) (then (return (i32.const 0))))
		(call $fill (i32.const 0)) (call $fill (i32.const 1)) (call $fill (i32.const 2)) (i32.const 2)))`

func TestPluginTestShowsWhatAPicturePluginDoes(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "ffmpeg")
	module := testkit.WriteFile(t, "a.wasm", testkit.Run(t, "wat2wasm", "--output=-", testkit.WriteFile(t, "a.wat", []byte(cuePainter))))
	red, dir := testkit.WriteFile(t, "red", []byte{81, 90, 240}), t.TempDir()
	args := func(more ...string) []string {
		return append([]string{"plugin", "test", module, clip(t), "--length", "2s", "--file", "yuv=" + red}, more...)
	}

	still := filepath.Join(dir, "out.png")
	requireText(t, mustRun(t, args("-o", still, "--cue", "Hello", "--set", "colour=red", "--file", "logo="+red, "--debug")...),
		"stage            picture", "saw: Hello", "picture written  1.0", "text=yuvsaw",
		`never read the setting "colour"`, `never read the file "logo"`, "audio, which the picture stage never carries")
	file, err := os.Open(still)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	if got := color.RGBAModel.Convert(picture.At(9, 9)).(color.RGBA); got.R < 253 || got.G > 2 || got.B > 2 {
		t.Errorf("the picture is %v, and not red", got)
	}

	movie := filepath.Join(dir, "out.wmv")
	mustRun(t, args("-o", movie, "--cue", "0=Hello")...)
	requireText(t, string(testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=codec_name", movie)), "wmv2", "wmav2")
	pixels := testkit.Run(t, "ffmpeg", "-v", "error", "-i", movie, "-vf", "scale=1:1", "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
	if last := pixels[len(pixels)-3:]; len(pixels) < 3*48 || last[0] < 240 || last[1] > 15 {
		t.Errorf("the clip has %d pictures, and the last is %v", len(pixels)/3, last)
	}

	requireFailure(t, args("-o", red), "would overwrite the input")
	requireFailure(t, args("-o", filepath.Join(dir, "out.mp4")), "can write .png, .wmv or .asf")
}
