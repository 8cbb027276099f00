//go:build slow && unix

package sdk_test

import (
	"fmt"
	"image"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/plugins"
)

// BenchmarkPictureExamples measures a frame's whole way through the host, within
// the default limits. The overlay gets a new caption every three seconds.
func BenchmarkPictureExamples(b *testing.B) {
	mask := func(mode, side string) plugins.Spec {
		return plugins.Spec{Settings: map[string]string{"x": "0", "y": "0", "width": side, "height": side, "mode": mode}}
	}
	for _, c := range []struct {
		name, example string
		spec          plugins.Spec
	}{
		{"overlay", "overlay", fullOverlay(b, 600, 300)},
		{"mask-black-200", "mask", mask("black", "200")},
		{"mask-blur-200", "mask", mask("blur", "200")},
		{"mask-blur-all", "mask", mask("blur", "4096")},
		{"health", "health/picture", plugins.Spec{}},
	} {
		b.Run(c.name, func(b *testing.B) {
			g := buildExample(b, c.example)
			for _, size := range []image.Point{{640, 480}, {1280, 720}, {4096, 2304}} {
				b.Run(fmt.Sprintf("%dx%d", size.X, size.Y), func(b *testing.B) {
					measureFrames(b, startPictures(b, g, c.spec), flatFrame(size.X, size.Y, 128))
				})
			}
		})
	}
}

func measureFrames(b *testing.B, s *pictureStage, in plugins.Frame) {
	spare := make([]byte, len(in.Data))
	s.FilterFrame(in, spare) // waits for the plugin to start
	before := cpuTime(b)
	for n := 0; b.Loop(); n++ {
		in.Time += in.Duration
		if n%75 == 0 {
			s.Cue(in.Time, 75*in.Duration, caption[n/75%5:])
		}
		s.FilterFrame(in, spare)
	}
	b.ReportMetric(float64(cpuTime(b)-before)/float64(b.N), "cpu-ns/op")
	b.ReportMetric(float64(s.Status()[0].Memory>>20), "MiB")
}

// cpuTime is this process's so far. Unlike the clock, it leaves out other work on
// the machine.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
