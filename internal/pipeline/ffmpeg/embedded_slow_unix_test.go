//go:build slow && unix && !noembed && !race

package ffmpeg

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

const pictureSize = 64 * 64

func filterArgs(filter string) []string {
	return strings.Fields("-nofind_stream_info -f rawvideo -pix_fmt gray -s 64x64 -i pipe:0 -vf " + filter + " -flush_packets 1 -f rawvideo pipe:1")
}

func findEmbedded(t *testing.T, f *Finder, point string) *Engine {
	e, err := f.For(point).Find(t.Context(), config.EngineEmbedded)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// startFilter starts an engine, and sees a picture go through it.
func startFilter(ctx context.Context, t *testing.T, e *Engine, filter string) *subprocess.Process {
	t.Helper()
	p, err := e.Start(ctx, filterArgs(filter))
	if err != nil {
		t.Fatal(err)
	}
	passPicture(t, p)
	return p
}

func passPicture(t *testing.T, p *subprocess.Process) {
	t.Helper()
	picture := make([]byte, pictureSize)
	_, err := p.Input.Write(picture)
	if err == nil {
		_, err = io.ReadFull(p.Output, picture)
	}
	if err != nil {
		t.Fatalf("filtering gave %v, and the engine ended with %v", err, p.Wait())
	}
}

func TestAnEmbeddedEngineThatRunsOutOfMemoryEndsAlone(t *testing.T) {
	f := NewFinder("", t.TempDir(), testkit.NewLog(t).Logger())
	defer f.Close()
	bystander := startFilter(t.Context(), t, findEmbedded(t, f, "good"), "null")
	// The reverse filter keeps every picture, and 40 of these are over 2 GiB.
	_, err := findEmbedded(t, f, "bad").Run(t.Context(), filterArgs("pad=8000:8000,reverse"), make([]byte, 40*pictureSize), 1)
	if err == nil || errors.Is(err, ErrInterrupted) || !strings.Contains(strings.ToLower(err.Error()), "memory") {
		t.Errorf("got %v", err)
	}
	passPicture(t, bystander)
}

func TestAnInputThatHangsEmbeddedEnginesInterruptsOtherPointsOnce(t *testing.T) {
	log := testkit.NewLog(t)
	f := NewFinder("", t.TempDir(), log.Logger())
	defer f.Close()
	good, bad := findEmbedded(t, f, "good"), findEmbedded(t, f, "bad")
	hang := func(bystander *subprocess.Process) (shared bool) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		p := startFilter(ctx, t, bad, "setpts='PTS+if(N,while(1,1))'") // the second picture starts an endless loop
		if _, err := p.Input.Write(make([]byte, pictureSize)); err != nil {
			t.Fatal(err)
		}
		for range 5000 {
			passPicture(t, bystander)
		}
		stop()
		if p.Wait() == nil {
			t.Error("a hung engine ended well")
		}
		return p.PID == bystander.PID
	}

	bystander := startFilter(t.Context(), t, good, "null")
	if !hang(bystander) {
		t.Error("the points did not share a process")
	}
	if err := bystander.Wait(); !errors.Is(err, ErrInterrupted) {
		t.Errorf("the other point's engine ended with %v", err)
	}
	log.Await(t, `processes of their own" point=bad`)

	bystander = startFilter(t.Context(), t, good, "null")
	if hang(bystander) {
		t.Error("the points still share a process")
	}
	passPicture(t, bystander)
}
