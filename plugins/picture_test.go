package plugins

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const (
	wantsPictures = uint32(kindVideo)<<8 | uint32(Picture)

	// planes is the address of a picture's Y plane, and firstPixel is its first byte.
	planes     = `(i32.add (local.get $p) (i32.const 64))`
	firstPixel = `(i32.load8_u ` + planes + `)`
)

// paints fills all planes with b.
func paints(b byte) string {
	return fmt.Sprintf(`(memory.fill %s (i32.const %d) (i32.sub (i32.load offset=20 (local.get $p)) (i32.const 32)))`, planes, b)
}

// masker paints every picture with b. On a picture of x it first changes one
// pixel, and runs mishap.
func masker(b byte, mishap string) guest {
	return guest{wants: wantsPictures, packet: `(if (i32.eq ` + firstPixel + ` (i32.const 120)) (then
		(i32.store8 ` + planes + ` (i32.const 0)) ` + mishap + `))` + paints(b) + changed}
}

// growingBuffer is a body of buffer that takes new memory for each call.
const growingBuffer = `(i32.shl (memory.grow (i32.add (i32.shr_u (local.get $size) (i32.const 16)) (i32.const 1))) (i32.const 16))`

func plainFrame(width, height int, fill byte) Frame {
	return Frame{Width: width, Height: height, Duration: 40 * time.Millisecond, Data: bytes.Repeat([]byte{fill}, width*height*3/2)}
}

// show filters a small picture for each letter, which fills it. It returns the
// letter of each result, or - if it was dropped, or ? if it is not uniform.
func (r *rig) show(t testing.TB, letters string) (out string) {
	t.Helper()
	for _, letter := range []byte(letters) {
		r.at += 40 * time.Millisecond
		f := plainFrame(4, 2, letter)
		f.Time = r.at
		switch got := r.FilterFrame(f, make([]byte, len(f.Data))); {
		case got == nil:
			out += "-"
		case bytes.Count(got, got[:1]) == len(f.Data):
			out += string(got[:1])
		default:
			out += "?"
		}
		if bytes.Count(f.Data, []byte{letter}) != len(f.Data) {
			t.Fatalf("the input has become %q", f.Data)
		}
	}
	return out
}

func TestAPictureIsPassedChangedOrDropped(t *testing.T) {
	byLetter := guest{wants: wantsPictures, packet: `(local.set $i ` + firstPixel + `)` + paints('m') + `
		(return (i32.sub (local.get $i) (i32.const 48)))`}
	r := newRig(t, Picture, Spec{Path: byLetter.file(t)})
	if got := r.show(t, "0120"); got != "0-m0" {
		t.Errorf("got %q", got)
	}
	if s := r.Status()[0]; s.Stage.String() != "picture" || s.In != 4 || s.Out != 3 || s.Changed != 1 || s.Dropped != 1 || s.Err != nil {
		t.Errorf("the status is %+v", s)
	}
	passed, changed, spare := plainFrame(4, 2, '0'), plainFrame(4, 2, '2'), make([]byte, 12)
	if &r.FilterFrame(passed, spare)[0] != &passed.Data[0] || spare[0] != 0 || &r.FilterFrame(changed, spare)[0] != &spare[0] {
		t.Error("a picture is copied out when it passes, or not into spare when it is changed")
	}
}

func TestPicturePluginsRunInOrderAndABypassedOneLeavesNoTrace(t *testing.T) {
	paintsX := guest{wants: wantsPictures, packet: paints('x') + changed}
	r := newRig(t, Picture, Spec{Path: paintsX.file(t)}, Spec{Path: masker('m', `(unreachable)`).file(t)})
	if got := r.show(t, "a"); got != "x" {
		t.Errorf("got %q, and not the first plugin's picture", got)
	}
}

func TestAGuestSeesAPicturesLayoutAndEachChangeOfSize(t *testing.T) {
	// It copies its last track, the header and the descriptor into the picture, and counts flushes.
	r := newRig(t, Picture, Spec{Path: guest{
		wants: wantsPictures, tracks: `(memory.copy (i32.const 1000) (local.get $p) (i32.const 64))`,
		flush: `(call $metric (i32.const 16) (i32.const 5) (i32.const 0) (f64.const 1))`,
		packet: `(memory.copy ` + planes + ` (local.get $p) (i32.const 64))
			(memory.copy (i32.add (local.get $p) (i32.const 128)) (i32.const 1000) (i32.const 64))` + changed,
	}.file(t)})
	for i, c := range []struct {
		width, aspectX, aspectY int
		flags                   uint8
		aspect                  uint32
	}{{16, 0, 0, flagKey | flagSplice, 1 | 1<<16}, {16, 10, 11, flagKey, 10 | 11<<16}, {32, 80_000, 60_000, flagKey | flagSplice, 40_000 | 30_000<<16}} {
		f := plainFrame(c.width, 8, 0)
		f.AspectX, f.AspectY, f.Time = c.aspectX, c.aspectY, time.Duration(i)*time.Second
		out := r.FilterFrame(f, nil)
		want := header{time: f.Time, data: 65536 + 32, size: uint32(32 + len(f.Data)), track: 1, kind: kindVideo, flags: c.flags}
		if got := parseHeader(out); got != want {
			t.Errorf("the header is %+v, want %+v", got, want)
		}
		var descriptor []uint32
		for word := range slices.Chunk(out[32:64], 4) {
			descriptor = append(descriptor, le.Uint32(word))
		}
		w := uint32(c.width)
		if want := []uint32{w, 8, 32, 32 + 8*w, 32 + 10*w, w, w / 2, c.aspect}; !slices.Equal(descriptor, want) {
			t.Errorf("the descriptor is %v, want %v", descriptor, want)
		}
		if track := out[64:]; le.Uint32(track[12:]) != w || le.Uint64(track[24:]) != uint64(f.Duration) || string(track[32:40]) != "yuv420p\x00" {
			t.Errorf("the track is %q", track[:64])
		}
	}
	r.EndFrames()
	if m := r.Status()[0].Metrics; len(m) != 1 || m[0].Value != 2 {
		t.Errorf("the flushes are %v, want one for the new size and one for the end", m)
	}
}

func TestAFailedCallGivesNoPictureOrElseTheUntouchedOne(t *testing.T) {
	for want, mishap := range map[string]string{
		"trap":       `(unreachable)`,
		"time limit": `(loop $l (br $l))`,
		"no verdict": `(return (i32.const 3))`,
		"not a cue":  `(call $emit (local.get $p))`,
	} {
		path := masker('m', mishap).file(t)
		for onError, during := range map[OnError]string{Drop: "-", Stop: "-", Bypass: "x"} {
			t.Run(want+" with "+string(onError), func(t *testing.T) {
				t.Parallel()
				r := newRig(t, Picture, Spec{Path: path, OnError: onError})
				if got := r.show(t, "ax"); got != "m"+during {
					t.Errorf("got %q", got)
				}
				r.requireError(t, want)
				testkit.Eventually(t, "it runs again", func() bool {
					got := r.show(t, "a")
					if got == "?" || got == "a" && onError != Bypass {
						t.Errorf("%q came out during the backoff", got)
					}
					return got == "m"
				})
			})
		}
	}
}

func TestTheFirstPictureWaitsForItsMaskAndNoneFollowsClose(t *testing.T) {
	slow := masker('m', "")
	slow.init = `(local $i i32) (loop $l (br_if $l (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 20000000))))`
	path := slow.file(t)
	for onError, want := range map[OnError]string{Drop: "m-", Stop: "m-", Bypass: "ma"} {
		r := newRig(t, Picture, Spec{Path: path, OnError: onError})
		got := r.show(t, "a")
		r.Close()
		r.EndFrames()
		if got += r.show(t, "a"); got != want {
			t.Errorf("with %s, got %q, want %q", onError, got, want)
		}
	}
}

func TestAMaskThatCannotStartLetsNoPictureThrough(t *testing.T) {
	for name, spec := range map[string]Spec{
		"missing":         {Path: t.TempDir() + "/none.wasm"},
		"junk":            {Path: testkit.WriteFile(t, "a.wasm", []byte("junk"))},
		"on_init fails":   {Path: guest{wants: wantsPictures, init: `(unreachable)`}.file(t)},
		"on_tracks fails": {Path: guest{wants: wantsPictures, tracks: `(unreachable)`}.file(t)},
		"no buffer":       {Path: guest{wants: wantsPictures, buffer: `(i32.const 0)`}.file(t)},
		"a file missing":  {Path: guest{wants: wantsPictures}.file(t), Files: map[string]string{"shape": t.TempDir() + "/none"}},
	} {
		for onError, want := range map[OnError]string{Drop: "--", Stop: "--", Bypass: "ab"} {
			spec.OnError = onError
			if r := newRig(t, Picture, spec); !r.Has(Picture) || r.show(t, "ab") != want {
				t.Errorf("%s, with %s: the pictures are not %q", name, onError, want)
			}
		}
	}
}

func TestAMaskHoldsWhileItsFileIsReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		replacement guest
		want        string
	}{
		"by a good one":           {masker('2', ""), "12"},
		"by one of another stage": {guest{}, "1"},
		"by an incomplete one":    {guest{omitExport: "on_packet"}, "1"},
		"by one that traps":       {guest{wants: wantsPictures, packet: paints('2') + `(unreachable)`}, "1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := masker('1', "").file(t)
			r := newRig(t, Picture, Spec{Path: path, OnError: Drop})
			got := r.show(t, "a")
			replaceFile(t, path, assemble(t, c.replacement.text()))
			testkit.Eventually(t, "the replacement has taken over or is refused", func() bool {
				got += r.show(t, "aaaa")
				return strings.HasSuffix(got, "2") || r.Status()[0].Err != nil
			})
			if got += r.show(t, "a"); string(slices.Compact([]byte(got))) != c.want {
				t.Errorf("got %q", got)
			}
		})
	}
}

func TestAMaskThatIsDownIsNotReplacedByAnotherStage(t *testing.T) {
	t.Parallel()
	path := guest{wants: wantsPictures, init: `(unreachable)`}.file(t)
	r := newRig(t, Picture, Spec{Path: path, OnError: Drop})
	replaceFile(t, path, assemble(t, guest{}.text()))
	r.log.Await(t, "takes a restart of the server")
	if got := r.show(t, "a"); got != "-" {
		t.Errorf("got %q", got)
	}
}

func TestTheLimitsGrowWithThePicture(t *testing.T) {
	// It grows its memory by as many MiB as its first pixel says, and traps if it can't.
	path := guest{wants: wantsPictures, buffer: growingBuffer, packet: `
		(if (i32.eqz ` + firstPixel + `) (then (loop $l (br $l))))
		(if (i32.lt_s (memory.grow (i32.shl ` + firstPixel + ` (i32.const 4))) (i32.const 0)) (then (unreachable)))` + paints('m') + changed}.file(t)
	for _, c := range []struct {
		width, height int
		mebibytes     byte
		want          string
	}{
		{640, 480, 70, "its memory limit of 68 MiB"},
		{640, 480, 0, "its time limit of 81ms"},
		{4096, 2304, 70, ""},
		{4096, 2304, 160, "its memory limit of 172 MiB"},
	} {
		r := newRig(t, Picture, Spec{Path: path, OnError: Drop})
		f := plainFrame(c.width, c.height, c.mebibytes)
		out := r.FilterFrame(f, nil)
		if c.want != "" {
			r.requireError(t, c.want)
		} else if len(out) != len(f.Data) || out[len(out)-1] != 'm' {
			t.Errorf("the largest picture is not filtered: %v", r.Status()[0].Err)
		}
		r.Close()
	}
}
