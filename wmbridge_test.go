package wmbridge_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge"
	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// TestMain does not call RunHelper, since tests check what happens without it.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const noTranscode = "point_defaults: {transcode: {when: never}}\n"

func load(t *testing.T, settings string) *config.Config {
	t.Helper()
	text := fmt.Sprintf("listen: {http: 0, rtsp: 0, rtp: off, admin: 0}\nstate_dir: %q\n%s", t.TempDir(), settings)
	cfg, err := config.Load(config.Options{File: testkit.WriteFile(t, "wmbridge.yaml", []byte(text))})
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func start(t *testing.T, settings string) *wmbridge.Server {
	t.Helper()
	s, err := wmbridge.Start(load(t, settings), wmbridge.Options{Logger: testkit.NewLog(t).Logger()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// publishSound puts the point "live" on the air with one packet of sound.
func publishSound(t *testing.T, s *wmbridge.Server, data []byte) *bridge.Source {
	t.Helper()
	source, err := s.Publish("live")
	if err != nil {
		t.Fatal(err)
	}
	format := &bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio, Codec: "pcm_alaw", SampleRate: 8000, Channels: 1}}}
	if err := errors.Join(source.SetFormat(format), source.Write(&bridge.Packet{Track: 1, Key: true, Data: data})); err != nil {
		t.Fatal(err)
	}
	return source
}

func getAdmin(t *testing.T, s *wmbridge.Server, path string) (status int, body string) {
	t.Helper()
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	res, err := client.Get("http://" + s.Addr("admin").String() + path)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	if err != nil {
		t.Fatal(err)
	}
	return res.StatusCode, string(text)
}

func TestTwoServersInOneProcessShareNothing(t *testing.T) {
	t.Parallel()
	servers := map[string]*wmbridge.Server{"first": start(t, noTranscode), "second": start(t, noTranscode)}
	for name, s := range servers {
		publishSound(t, s, []byte(name))
	}
	for name, s := range servers {
		reader, err := s.Subscribe(t.Context(), "LIVE", wmbridge.Original)
		if err != nil {
			t.Fatal(err)
		}
		batch, err := reader.Read(testkit.Context(t))
		if err != nil || string(batch.Packets[0].Data) != name {
			t.Errorf("the %s server gives %+v and %v", name, batch, err)
		}
		_, metrics := getAdmin(t, s, "/metrics")
		if want := fmt.Sprintf(`wmbridge_source_bytes_total{point="live"} %d`, len(name)); !strings.Contains(metrics, want) {
			t.Errorf("the metrics of the %s server lack %s", name, want)
		}
		if _, point := getAdmin(t, s, "/api/points/live"); !strings.Contains(point, `"go": 1`) || !strings.Contains(point, `"publisher": true`) {
			t.Errorf("the API does not list the program as the source and a player: %s", point)
		}
		reader.Close()
	}
	servers["first"].Close()
	if status, _ := getAdmin(t, servers["second"], "/api/points/live"); status != http.StatusOK {
		t.Errorf("after the first server has closed, the second answers %d", status)
	}
	if _, err := servers["first"].Publish("other"); !errors.Is(err, bridge.ErrClosed) {
		t.Errorf("publishing to a closed server gives %v", err)
	}
}

func TestPublishAndSubscribeSayWhyTheyCannot(t *testing.T) {
	t.Parallel()
	s := start(t, noTranscode+"points: {live: , idle: , pulled: {source: missing.wmv}, moved: {redirect: 'http://127.0.0.1:1/a'}}")
	publishSound(t, s, []byte{0})
	for point, want := range map[string]string{
		"other": "no such point", "live": "another encoder", "pulled": "has a source", "moved": "redirect", "a/../b": `"a/../b"`,
	} {
		if _, err := s.Publish(point); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("publishing to %s gives %v, want %q", point, err, want)
		}
	}
	for point, want := range map[string]error{"other": bridge.ErrNoPoint, "idle": bridge.ErrOffAir} {
		if _, err := s.Subscribe(t.Context(), point, wmbridge.Original); !errors.Is(err, want) {
			t.Errorf("subscribing to %s gives %v, want %v", point, err, want)
		}
	}
	if _, err := s.Subscribe(t.Context(), "live", wmbridge.Rendition("huge")); err == nil || !strings.Contains(err.Error(), "no such variant") {
		t.Errorf("subscribing to an unknown variant gives %v", err)
	}
	if s.Addr("rtp").IsValid() || s.Addr("unknown").IsValid() || s.Addr("rtsp").Port() == 0 {
		t.Errorf("RTP is at %v, an unknown port at %v, and RTSP at %v", s.Addr("rtp"), s.Addr("unknown"), s.Addr("rtsp"))
	}
}

func TestAnAutomaticPointGoesWithItsPublisher(t *testing.T) {
	t.Parallel()
	s := start(t, "point_defaults: {linger: 0s, transcode: {when: never}}")
	publishSound(t, s, []byte{0}).Close()
	testkit.Eventually(t, "the point has gone", func() bool {
		status, _ := getAdmin(t, s, "/api/points/live")
		return status == http.StatusNotFound
	})
}

func TestAReloadThatGivesAPointASourceEndsItsPublisherAtOnce(t *testing.T) {
	t.Parallel()
	cfg, log := load(t, noTranscode+"points: {live: }"), testkit.NewLog(t)
	reload := func(*config.Config) (*config.Config, error) {
		return load(t, noTranscode+"points: {live: {source: missing.wmv}}"), nil
	}
	s, err := wmbridge.Start(cfg, wmbridge.Options{LogOutput: log, Load: reload})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	source := publishSound(t, s, []byte{0})
	if err := s.Reload(); err != nil || !errors.Is(source.Err(), bridge.ErrDisconnected) {
		t.Errorf("the reload gives %v, and the publisher has %v", err, source.Err())
	}
	log.Await(t, "settings reloaded")
}

func TestRunServesUntilItsContextEnds(t *testing.T) {
	t.Parallel()
	taken := start(t, noTranscode)
	cfg := load(t, noTranscode+"log: {level: error}")
	ctx, stop := context.WithCancel(t.Context())
	stop()
	if err := wmbridge.Run(ctx, cfg); err != nil {
		t.Errorf("with a context that has ended it returns %v", err)
	}
	cfg.Listen.HTTP = config.Port(taken.Addr("http").Port())
	if err := wmbridge.Run(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "listen.http") {
		t.Errorf("on a port that is taken it returns %v", err)
	}
	if err := wmbridge.Run(t.Context(), &config.Config{}); err == nil {
		t.Error("it runs with settings that are not valid")
	}
}

func TestWithoutRunHelperTheEmbeddedEngineIsRefused(t *testing.T) {
	t.Parallel()
	want := regexp.MustCompile("RunHelper")
	if !ffmpeg.HasEmbedded {
		want = regexp.MustCompile("no embedded engine")
	} else if _, err := wmbridge.Start(load(t, "point_defaults: {transcode: {engine: embedded}}"), wmbridge.Options{}); !want.MatchString(fmt.Sprint(err)) {
		t.Errorf("with settings that name the embedded engine, Start returns %v", err)
	}

	s := start(t, "ffmpeg: not-installed")
	source := publishSound(t, s, make([]byte, 8000))
	defer source.Close()
	if _, err := s.Subscribe(testkit.Context(t), "live", wmbridge.Transcoded); !want.MatchString(fmt.Sprint(err)) {
		t.Errorf("with no ffmpeg installed, subscribing to the transcode gives %v", err)
	}
}

func TestEmbeddingPublishesNoProfilesOnTheProgramsOwnServer(t *testing.T) {
	t.Parallel()
	r, err := http.NewRequest(http.MethodGet, "/debug/pprof/heap", nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, pattern := http.DefaultServeMux.Handler(r); pattern != "" {
		t.Errorf("http.DefaultServeMux serves %s", pattern)
	}
}
