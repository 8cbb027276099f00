package server

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
)

func TestSettingsAreJudgedWithThePortsThatAreOpen(t *testing.T) {
	running, edited := config.Default(), config.Default()
	running.Listen.Host, running.Users = "0.0.0.0", []config.User{{Name: "a", Password: "b", Can: []config.Right{config.RightPush}}}
	if held := holdBack(edited, running); len(held) != 1 || held[0] != "listen" || edited.Validate() == nil {
		t.Errorf("%q are held back, and a push from anywhere needs no login", held)
	}
}

const (
	encoderLogin = "users:\n  - {name: encoder, password: a, can: push}\n"
	viewerLogin  = "  - {name: viewer, password: b, can: play}\n"
)

func TestRemovingTheLastViewerShutsPlayUntilOneIsBack(t *testing.T) {
	r := newRig(t, encoderLogin+viewerLogin)
	if got := r.change(encoderLogin); got.Error != "" || len(got.KeptShut) != 1 || r.gate.Admit(bridge.Request{Action: bridge.Play}) == nil {
		t.Errorf("a stranger may play, or the report is %+v", got)
	}
	if got := r.change("lingre: 1s"); got.Error == "" || len(got.KeptShut) != 1 {
		t.Errorf("after a mistake the report is %+v", got)
	}
	if got := r.change(encoderLogin + viewerLogin); len(got.KeptShut) != 0 {
		t.Errorf("with the viewer back the report is %+v", got)
	}
}

func TestAFileThatSeemsCutShortIsRefused(t *testing.T) {
	recorded := fmt.Sprintf("points: {live: {record: {dir: %q}}}\n", t.TempDir())
	for name, c := range map[string]struct{ whole, cut string }{
		"before the users":  {"points: {other: , live: }\n" + encoderLogin, "points: {other: }"},
		"before the points": {encoderLogin + recorded, encoderLogin + "points:"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c.whole)
			source := r.start(r.setUp(module.PublishRequest{Point: "live"}))
			if got := r.change(c.cut); !strings.Contains(got.Error, "cut short") || source.Err() != nil {
				t.Errorf("the report is %+v, and the encoder has %v", got, source.Err())
			}
		})
	}
}

// stuckFilter is a chain that takes its time over a packet.
type stuckFilter struct {
	bridge.Sink
	entered, proceed chan struct{}
}

func (f stuckFilter) Publish(...*bridge.Packet) {
	close(f.entered)
	<-f.proceed
}

func TestAPointWithAStuckFilterIsRemovedWithoutHoldingUpTheTable(t *testing.T) {
	r := newRig(t, "points: {live: , other: }")
	source := r.start(r.setUp(module.PublishRequest{Point: "live"}))
	p := r.point("live")
	stuck := stuckFilter{p.current().in, make(chan struct{}), make(chan struct{})}
	defer close(stuck.proceed)
	p.input.Replace(func(swap.Progress) bridge.Sink { return stuck })
	go func() { _ = source.Write(&bridge.Packet{Track: 1}) }()
	<-stuck.entered
	if got := r.change("points: {other: }"); !slices.Equal(got.Removed, []string{"live"}) || len(r.points.all()) != 1 {
		t.Errorf("the report is %+v", got)
	}
}

func TestAPlayerThatWaitsForATranscodeGetsTheOneThatAReloadStarts(t *testing.T) {
	testkit.Tool(t, "ffmpeg")
	const settings = "points: {live: {source: %q, transcode: {when: on_demand, video: {size: %s}}}}"
	clip := testkit.WriteFile(t, "clip.wmv", demo.Clip)
	r := newRig(t, fmt.Sprintf(settings, clip, "160x"))
	testkit.Eventually(t, "the point is on the air", func() bool { return r.point("live").Status().Format != nil })
	p := r.point("live")
	first, joined := p.current().transcoder, make(chan error)
	go func() {
		_, err := r.points.Open(t.Context(), "live", module.Transcoded)
		joined <- err
	}()
	testkit.Eventually(t, "the first transcode starts", func() bool { return first.Status().Running })
	r.change(fmt.Sprintf(settings, clip, "80x"))
	if err := <-joined; err != nil {
		t.Error(err)
	}
}
