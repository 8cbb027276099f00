package server

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// rig is a server that transcodes nothing, and whose settings a test changes.
type rig struct {
	*Server
	t              *testing.T
	state, setting string
	closeOnce      func()
}

func newRig(t *testing.T, settings string) *rig {
	return newRigWith(t, settings, func(*config.Config, *modules) {})
}

// newRigWith lets a test adjust the first settings, and the modules.
func newRigWith(t *testing.T, settings string, adjust func(*config.Config, *modules)) *rig {
	t.Parallel()
	r := &rig{t: t, state: t.TempDir(), setting: settings}
	c, err := r.load(nil)
	if err == nil {
		log := slog.New(slog.DiscardHandler)
		m := allModules(log)
		adjust(c, &m)
		r.Server, err = startWith(m, c, Options{Logger: log, Load: r.load})
	}
	if err != nil {
		t.Fatal(err)
	}
	r.closeOnce = sync.OnceFunc(r.Server.Close)
	t.Cleanup(r.Close)
	return r
}

func (r *rig) Close() { r.closeOnce() }

func (r *rig) load(running *config.Config) (*config.Config, error) {
	const base = "listen: {http: 0, rtsp: off, admin: off}\npoint_defaults: {transcode: {when: never}}\nstate_dir: %q\n%s"
	return config.Load(config.Options{Running: running, File: testkit.WriteFile(r.t, "wmbridge.yaml", fmt.Appendf(nil, base, r.state, r.setting))})
}

func (r *rig) change(settings string) admin.Reload {
	r.setting = settings
	report, _ := r.Reload() // the report has the error
	return report
}

func (r *rig) setUp(setup module.PublishRequest) *bridge.Point {
	point, _, err := r.points.Publish(setup)
	if err != nil {
		r.t.Fatal(err)
	}
	return point
}

func (r *rig) point(name string) *point {
	p, err := r.points.find(name)
	if err != nil {
		r.t.Fatal(err)
	}
	return p
}

// start puts a point on the air with sound on track 1.
func (r *rig) start(point *bridge.Point, scripts ...asf.ScriptCommand) *bridge.Source {
	format, err := asftrack.Format(&asf.Header{
		File: asf.FileProperties{PacketSize: 1000}, Scripts: scripts,
		Streams: []asf.Stream{{Number: 1, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 1}.TypeData()}},
	})
	source, refused := point.Claim(bridge.Peer{Protocol: "test"})
	if err := errors.Join(err, refused); err != nil || source.SetFormat(format) != nil {
		r.t.Fatal("the encoder did not start: ", err)
	}
	return source
}

func (r *rig) play(source *bridge.Source, from, to time.Duration) {
	for at := from; at < to; at += 100 * time.Millisecond {
		if err := source.Write(&bridge.Packet{Track: 1, Time: at, Key: true, Data: []byte{0, 0}}); err != nil {
			r.t.Fatal(err)
		}
	}
}

func TestARefusedReloadLeavesARestartDue(t *testing.T) {
	r := newRig(t, "")
	r.change("ffmpeg: another")
	if got := r.change("ffmpeg: another\nlingre: 1s"); got.Error == "" || !slices.Equal(got.NeedsRestart, []string{"ffmpeg"}) {
		t.Errorf("after a mistake: %+v", got)
	}
	if got := r.change(""); len(got.NeedsRestart) > 0 {
		t.Errorf("with the first settings again: %+v", got)
	}
}

func TestNoEncoderKeepsAPointThatHasGotASource(t *testing.T) {
	r := newRig(t, "points: {live: }")
	point := r.setUp(module.PublishRequest{Point: "live"})
	sending, back := r.start(point), make(chan error)
	go func() {
		<-sending.Done()
		_, _, err := r.points.Publish(module.PublishRequest{Point: "live"})
		back <- err
	}()
	if got := r.change("points: {live: {source: missing.wmv}}"); got.Error != "" {
		t.Fatal(got.Error)
	}
	if err := <-back; !errors.Is(err, errHasSource) {
		t.Errorf("an encoder that comes back at once gets %v", err)
	}
	if _, err := point.Claim(bridge.Peer{Protocol: "another"}); !errors.Is(err, errHasSource) {
		t.Errorf("an encoder that was set up before the reload, and starts after it, gets %v", err)
	}
	r.change("points: {live: }")
	r.start(r.setUp(module.PublishRequest{Point: "live"}))
}

func TestAStoredPointGoesBackToItsTemplateWhenItIsUnlisted(t *testing.T) {
	const template = "points:\n  model: {linger: 7s}\n"
	r := newRig(t, template)
	source := r.start(r.setUp(module.PublishRequest{Point: "made", Template: "model"}))
	r.change(template + "  made: {linger: 9s}")
	got := r.change(template)
	p, err := r.points.find("made")
	if err != nil || len(got.Removed) > 0 || !slices.Equal(got.Changed, []string{"made"}) || source.Err() != nil {
		t.Fatalf("got %+v and %v, and the encoder %v", got, err, source.Err())
	}
	if p.origin != fromTemplate || p.current().settings.Linger != 7*time.Second {
		t.Errorf("it is from %s, with %+v", p.origin, p.current().settings)
	}
}

func TestANewChainGoesOnWithTheHeadersCaptions(t *testing.T) {
	r := newRig(t, "points: {live: }")
	source := r.start(r.setUp(module.PublishRequest{Point: "live"}),
		asf.ScriptCommand{Time: time.Second, Type: "CAPTION", Text: "one"}, asf.ScriptCommand{Time: 3 * time.Second, Type: "CAPTION", Text: "two"})
	r.play(source, 0, 2*time.Second)
	r.change("points: {live: {captions: {language: de}}}")
	r.play(source, 2*time.Second, 6*time.Second)
	p := r.point("live")
	var got []string
	for _, cue := range p.cues.Recent() {
		got = append(got, fmt.Sprint(cue.Time, " ", cue.Text))
	}
	if !slices.Equal(got, []string{"1s one", "3s two"}) {
		t.Errorf("the cues are %q", got)
	}
}

func TestANewChainKeepsTheScriptStreamThatACueHasAdded(t *testing.T) {
	r := newRig(t, "points: {live: }")
	point := r.setUp(module.PublishRequest{Point: "live"})
	r.play(r.start(point), 0, time.Second)
	if err := r.point("live").Caption("hello", 0); err != nil {
		t.Fatal(err)
	}
	r.change("points: {live: {captions: {language: de}}}")
	if format, _ := point.Stream().Format(); len(format.Tracks) != 2 {
		t.Errorf("players are told of a change to %+v", format.Tracks)
	}
}

func TestCuesAreTakenWhileTheChainChanges(t *testing.T) {
	r := newRig(t, "points: {live: }")
	r.play(r.start(r.setUp(module.PublishRequest{Point: "live"})), 0, time.Second)
	r.change("points: {live: {captions: {delay: 30s}}}") // for that long, its new chain has no format
	if err := r.point("live").Caption("hello", 0); err != nil {
		t.Error(err)
	}
}
