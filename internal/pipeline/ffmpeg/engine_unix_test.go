//go:build unix

package ffmpeg

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

func TestMain(m *testing.M) {
	Main()
	awake.Start()
	goleak.VerifyTestMain(m, goleak.IgnoreCurrent())
}

// finderOf returns a finder whose ffmpeg is a shell script.
func finderOf(t *testing.T, script string) (*Finder, *testkit.Log) {
	path := testkit.WriteFile(t, "ffmpeg", []byte("#!/bin/sh\n"+script))
	if err := os.Chmod(path, 0o700); err != nil {
		t.Fatal(err)
	}
	log := testkit.NewLog(t)
	f := NewFinder(path, t.TempDir(), log.Logger())
	f.embedded.find = func(context.Context) (*Engine, error) {
		return &Engine{Name: config.EngineEmbedded, encoders: []string{X264, "aac"}, autoEncoder: X264}, nil
	}
	t.Cleanup(f.Close)
	return f, log
}

func TestAutoTakesFFmpegOnlyIfItHasTheEncoders(t *testing.T) {
	f, log := finderOf(t, "echo ' A..... aac  AAC'")
	for encoder, want := range map[string]config.Engine{"aac": config.EngineFFmpeg, "libx264": config.EngineEmbedded} {
		if e, err := f.Find(t.Context(), config.EngineAuto, encoder); err != nil || e.Name != want {
			t.Errorf("for %s, got %+v and %v; want %s", encoder, e, err, want)
		}
	}
	log.Await(t, `engine=embedded why="the ffmpeg engine has no encoder \"libx264\""`)
	_, err := f.Find(t.Context(), config.EngineAuto, "h264_nvenc")
	if err == nil || strings.Count(err.Error(), "h264_nvenc") != 2 {
		t.Errorf("an encoder that neither has gives %v", err)
	}
}

func TestANamedEngineIsNeverReplaced(t *testing.T) {
	f, _ := finderOf(t, "echo 'libfoo.so: not found' >&2; exit 127")
	if _, err := f.Find(t.Context(), config.EngineFFmpeg); err == nil || !strings.Contains(err.Error(), "libfoo.so: not found") {
		t.Errorf("got %v", err)
	}
}

func TestAnOlderFFmpegGetsTheOlderOption(t *testing.T) {
	for unknown, want := range map[string]string{"-fps_mode": "-vsync", "-vsync": "-fps_mode", "-neither": "-fps_mode"} {
		f, _ := finderOf(t, `case "$*" in *`+unknown+`*) exit 1;; esac`)
		if e, err := f.Find(t.Context(), config.EngineFFmpeg); err != nil || e.KeepTimes()[0] != want {
			t.Errorf("without %s, got %+v and %v, want %s", unknown, e, err, want)
		}
	}
}

func TestOnlyTheEncoderAutoMayBeOpenH264(t *testing.T) {
	const (
		lgpl = `echo ' V....D libopenh264  OpenH264'`
		gpl  = lgpl + `; echo ' V....D libx264  x264'`
		stub = `case "$*" in *-c:v*) exit 1;; esac; ` + lgpl
	)
	for name, c := range map[string]struct {
		script, encoder string
		wantEngine      config.Engine
		wantEncoder     string
	}{
		"a GPL build":               {gpl, config.EncoderAuto, config.EngineFFmpeg, X264},
		"an LGPL build":             {lgpl, config.EncoderAuto, config.EngineFFmpeg, OpenH264},
		"a stub of OpenH264":        {stub, config.EncoderAuto, config.EngineEmbedded, X264},
		"libx264 by name":           {lgpl, X264, config.EngineEmbedded, X264},
		"libopenh264 by name":       {gpl, OpenH264, config.EngineFFmpeg, OpenH264},
		"no H.264 encoder whatever": {"", config.EncoderAuto, config.EngineEmbedded, X264},
	} {
		f, _ := finderOf(t, c.script)
		e, encoder, err := f.FindH264(t.Context(), config.EngineAuto, c.encoder)
		if err != nil || e.Name != c.wantEngine || encoder != c.wantEncoder {
			t.Errorf("%s: got %+v, %s and %v", name, e, encoder, err)
		}
	}
}

func TestStoppingKillsWhatAWrapperStarted(t *testing.T) {
	f, _ := finderOf(t, `case "$*" in *play*) sleep 600 & echo started; wait;; esac`)
	e, err := f.Find(t.Context(), config.EngineFFmpeg)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, err := e.Start(ctx, []string{"play"})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := p.Output.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	cancel()
	// The output ends only once the grandchild has let go of it too.
	if _, err := io.ReadAll(p.Output); err != nil || p.Wait() == nil {
		t.Errorf("reading gave %v, and the process ended with %v", err, p.Wait())
	}
}
