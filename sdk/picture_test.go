//go:build slow

package sdk_test

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/plugins"
)

const pictureTestdata = "testdata/picture"

// pictureStage runs one picture plugin on the production host.
type pictureStage struct {
	*plugins.Set
	events []string
}

func startPictures(t testing.TB, g guest, spec plugins.Spec) *pictureStage {
	t.Helper()
	spec.Path = g.path
	p := g.host.Load(spec)
	must(t, p.Err())
	if warnings := p.Warnings(); len(warnings) > 0 {
		t.Errorf("the host warns: %q", warnings)
	}
	s := &pictureStage{}
	s.Set = plugins.NewSet([]*plugins.Plugin{p}, plugins.SetOptions{
		Offline: true, Events: plugins.EventHandlerFunc(func(e plugins.Event) { s.events = append(s.events, e.Name+": "+e.Text) }),
	})
	t.Cleanup(func() {
		s.Close()
		must(t, s.Status()[0].Err)
	})
	return s
}

func (s *pictureStage) filter(f plugins.Frame) []byte {
	return s.FilterFrame(f, make([]byte, len(f.Data)))
}

func flatFrame(width, height int, value byte) plugins.Frame {
	return plugins.Frame{
		Width: width, Height: height, AspectX: 1, AspectY: 1, Duration: 40 * ms,
		Data: bytes.Repeat([]byte{value}, width*height*3/2),
	}
}

// TestPictureConformance runs one picture filter, written with each SDK. It
// raises an event for each cue, reports each frame in metrics, adds the bytes of
// the file "ink" to the last sample of each plane, and returns the frame's first
// sample as its verdict.
func TestPictureConformance(t *testing.T) {
	for _, lang := range languages {
		t.Run(string(lang), func(t *testing.T) {
			s := startPictures(t, build(t, newProject(t, lang, pictureTestdata)), plugins.Spec{
				TimeLimit: time.Minute,
				Files:     map[string]string{"ink": testkit.WriteFile(t, "ink", []byte{10, 20, 30}), "empty": testkit.WriteFile(t, "empty", nil)},
			})
			if in := flatFrame(64, 48, 0); !bytes.Equal(s.filter(in), flatFrame(64, 48, 0).Data) {
				t.Error("a picture that passed has changed")
			}
			if s.filter(flatFrame(64, 48, 1)) != nil {
				t.Error("a picture that was dropped went on")
			}
			const late = 100_000_000 * ms // needs more than 32 bits
			for _, size := range []image.Point{{2, 2}, {4096, 2304}, {350, 286}} {
				in, luma := flatFrame(size.X, size.Y, 2), size.X*size.Y
				in.AspectX, in.AspectY, in.Time = 12, 8, late
				want := slices.Clone(in.Data)
				want[luma-1], want[luma*5/4-1], want[luma*3/2-1] = 12, 22, 32
				if !bytes.Equal(s.filter(in), want) {
					t.Errorf("at %v, other samples changed than the last of each plane", size)
				}
			}
			s.Cue(late, 2000*ms, title)
			last := flatFrame(350, 286, 0)
			last.AspectX, last.AspectY, last.Time = 12, 8, late+40*ms
			s.filter(last)
			want := map[string]float64{"width": 350, "height": 286, "aspect": 1.5, "time": float64(last.Time), "cue_end": float64(late + 2000*ms)}
			if got := metricsOf(s.Set); !maps.Equal(got, want) || !slices.Equal(s.events, []string{"cue: " + title}) {
				t.Errorf("got the events %q and the metrics %v, want %v", s.events, got, want)
			}
		})
	}
}

func TestThePictureFilterRunsInTheDriversOfRustAndC(t *testing.T) {
	for lang, command := range map[scaffold.Lang][]string{scaffold.Rust: {"cargo", "test", "--offline"}, scaffold.C: {"make", "test"}} {
		test := exec.CommandContext(t.Context(), testkit.Tool(t, command[0]), command[1:]...)
		test.Dir = newProject(t, lang, pictureTestdata)
		if out, err := test.CombinedOutput(); err != nil {
			t.Errorf("%v: %v\n%s", command, err, out)
		}
	}
}

// A server refuses a plugin with an import that it lacks.
func TestAPluginImportsFileAndEventOnlyIfItCallsThem(t *testing.T) {
	for _, lang := range languages {
		for testdata, want := range map[string]bool{"testdata": false, pictureTestdata: true} {
			module, err := os.ReadFile(build(t, newProject(t, lang, testdata)).path)
			must(t, err)
			for _, name := range []string{"\x04file", "\x05event"} {
				if got := bytes.Contains(module, []byte("\x08wmbridge"+name)); got != want {
					t.Errorf("%s in %s imports %s: %v", lang, testdata, name[1:], got)
				}
			}
		}
	}
}

func TestMaskCoversItsRectangle(t *testing.T) {
	s := startPictures(t, buildExample(t, "mask"), plugins.Spec{
		TimeLimit: time.Minute, Settings: map[string]string{"x": "3", "y": "2", "width": "100", "height": "1"},
	})
	want := strings.Repeat("~", 12) + "~~\x10\x10\x10\x10~~\x10\x10\x10\x10" + "~~~~\x80\x80" + "~~~~\x80\x80"
	if got := s.filter(flatFrame(6, 4, '~')); string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestHealthRaisesAndEndsTheBlackAlarm(t *testing.T) {
	s := startPictures(t, buildExample(t, "health/picture"), plugins.Spec{TimeLimit: time.Minute})
	for second, luma := range []byte{16, 16, 16, 16, 16, 16, 16, 90} {
		f := flatFrame(320, 240, luma)
		f.Time = time.Duration(second) * time.Second
		s.filter(f)
	}
	want := []string{"black: the picture has been black for 5s", "black_ended: the picture is no longer black, after 7s"}
	if !slices.Equal(s.events, want) {
		t.Errorf("got the events %q, want %q", s.events, want)
	}
}

// fullOverlay shows every element. Its logo has a different alpha in each pixel,
// which costs the most.
func fullOverlay(t testing.TB, logoWidth, logoHeight int) plugins.Spec {
	logo := image.NewNRGBA(image.Rect(0, 0, logoWidth, logoHeight))
	for y := range logoHeight {
		for x := range logoWidth {
			logo.SetNRGBA(x, y, color.NRGBA{R: byte(x), G: byte(y), B: 200, A: byte(255 * x / logoWidth)})
		}
	}
	var file bytes.Buffer
	must(t, png.Encode(&file, logo))
	path := filepath.Join(t.TempDir(), "logo.png")
	must(t, os.WriteFile(path, file.Bytes(), 0o666))
	return plugins.Spec{
		Files:    map[string]string{"logo": path},
		Settings: map[string]string{"clock": "%a %e %b %T", "time_zone": "Europe/Athens", "text": "Council chamber, live", "captions": "true"},
	}
}

const caption = "Good morning and welcome to the meeting. The first question is about the new school."

func TestOverlayDrawsEveryElementWithinItsMemory(t *testing.T) {
	g, spec := buildExample(t, "overlay"), fullOverlay(t, 600, 300)
	spec.TimeLimit = time.Minute
	for _, size := range []image.Point{{640, 480}, {4096, 2304}} {
		s, in := startPictures(t, g, spec), flatFrame(size.X, size.Y, 128)
		s.Cue(0, 5000*ms, caption)
		var out []byte
		for range 5 {
			out = s.filter(in)
		}
		for name, at := range map[string]image.Point{"clock": {5, 5}, "logo": {94, 10}, "text": {5, 95}, "caption": {50, 85}} {
			if out[at.Y*size.Y/100*size.X+at.X*size.X/100] == 128 {
				t.Errorf("at %v there is no %s", size, name)
			}
		}
	}
}
