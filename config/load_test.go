package config

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestDefaultsAreWhatNoSourceGives(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	want := &Config{
		Listen:         Listen{"127.0.0.1", 8080, 8554, 8000, 9090, "127.0.0.1", Off, Off, Off, Off, Off},
		StateDir:       filepath.Join(dir, "state"),
		Log:            Log{slog.LevelInfo, "text"},
		FFmpeg:         "ffmpeg",
		AutoPoints:     true,
		ReloadOnChange: true,
		Push:           Push{time.Minute, 2 * time.Minute},
		Play:           Play{time.Minute, 30 * time.Second, 10e6, 5},
		Limits:         Limits{256, 10000, 4},
		PointDefaults: Point{Linger: 30 * time.Second, Transcode: Transcode{
			EngineAuto, WhenAlways,
			Video{Encoder: EncoderAuto, KeyframeInterval: 2 * time.Second, Deinterlace: DeinterlaceAuto, Passthrough: true},
			Audio{Codec: AAC, Channels: 2, Passthrough: true},
			WindowsMediaAuto,
		},
			Captions:      Captions{Language: "en-US", Grammar: "builtin:speech/transcribe", MMSH: ScriptAuto},
			Announcements: Announcements{Duck: 12},
			Connect:       WhenAlways,
			Record:        Record{Segment: time.Hour},
			HLS:           HLS{true, 400 * time.Millisecond, 12 * time.Second},
		},
		Speech: Speech{
			Host: "127.0.0.1", RTSP: 1554, SIP: 8060, Control: 1544, MaxSessions: 64,
			Recognizer: Recognizer{Engine: SpeechAuto}, Synthesizer: Synthesizer{Engine: SpeechAuto},
		},
		Points: map[string]Point{},
	}
	for name, got := range map[string]*Config{"Default": Default(), "Load": mustLoad(t, Options{})} {
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave\n%+v, want\n%+v", name, got, want)
		}
	}
}

func TestFileWithNothingSetGivesDefaults(t *testing.T) {
	for _, text := range []string{"", "\ufeff", "# none\n", "---\n", "{}", "null", "listen:\nusers:\npoints:\n---\n", "log:\n\t\n\t# none\n"} {
		file := writeFile(t, text)
		t.Chdir(filepath.Dir(file))
		if got := mustLoad(t, Options{File: file}); !reflect.DeepEqual(got, Default()) {
			t.Errorf("%q gave %+v", text, got)
		}
	}
}

func TestAReloadRefusesAFileWithNoKeys(t *testing.T) {
	for _, text := range []string{"", "\n", " \r\n\t", "\ufeff", "\xff\xfe", "# none\n", "---\n", "---\n...\n", "{}", "--- {}\n", "null", "~"} {
		wantParts(t, refusal(t, Options{File: writeFile(t, text), Running: Default()}), "s.yaml: the file holds no settings")
	}
	mustLoad(t, Options{File: writeFile(t, "points:\n"), Running: Default()})
	mustLoad(t, Options{Running: Default()})
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	c := mustLoad(t, Options{
		File:  writeFile(t, "listen: {http: 1, rtsp: 2, admin: 3}"),
		Env:   []string{"WMBRIDGE_LISTEN_HTTP=11", "WMBRIDGE_LISTEN_RTSP=12", "WMBRIDGE_LISTEN_ADMIN=", "WMBRIDGE_CONFIG=x", "PATH=x"},
		Flags: set("listen.http=20", "listen.http=21", "listen.rtp=OFF"),
	})
	if want := (Listen{"127.0.0.1", 21, 12, Off, 3, "127.0.0.1", Off, Off, Off, Off, Off}); c.Listen != want || c.Warnings != nil {
		t.Errorf("got %+v and warnings %q, want %+v and none", c.Listen, c.Warnings, want)
	}
}

func TestPointDefaultsRankWithinTheirLayer(t *testing.T) {
	o := Options{File: writeFile(t, "point_defaults: {linger: 1}\npoints: {a: {linger: 2}, b: }")}
	want := func(a, b time.Duration) {
		t.Helper()
		p := mustLoad(t, o).Points
		if p["a"].Linger != a*time.Second || p["b"].Linger != b*time.Second {
			t.Errorf("a and b linger %v and %v, want %d and %d s", p["a"].Linger, p["b"].Linger, a, b)
		}
	}
	want(2, 1)
	o.Env = []string{"WMBRIDGE_POINTS_B_LINGER=4", "WMBRIDGE_POINT_DEFAULTS_LINGER=3"}
	want(3, 4)
	o.Flags = set("points.A.linger=0", "point_defaults.linger=5")
	want(0, 5)
}

func TestPointNamesStayAsTyped(t *testing.T) {
	c := mustLoad(t, Options{
		File:  writeFile(t, "points:\n  007:\n  no: {}\n  null:\n  1e3:\n  /My.Point/:\n  Эфир/зал 1:\n"),
		Env:   []string{"WMBRIDGE_POINTS_ЭФИР_ЗАЛ_1_LINGER=7"},
		Flags: set("points.my.point.transcode.engine=FFmpeg"),
	})
	for _, name := range []string{"007", "no", "null", "1e3", "My.Point", "Эфир/зал 1"} {
		if _, ok := c.Points[name]; !ok {
			t.Errorf("no point %q", name)
		}
	}
	if len(c.Points) != 6 || c.Points["My.Point"].Transcode.Engine != EngineFFmpeg || c.Points["Эфир/зал 1"].Linger != 7*time.Second {
		t.Errorf("got %+v", c.Points)
	}
}

func TestLoginsStayAsTyped(t *testing.T) {
	for _, s := range []string{"007", "1e3", "0x10", "true", "no", "1_000", "1.50", "2001-01-01", "12345678901234567890123", "a#b", "Pa$$"} {
		u := loadText(t, "users:\n- name: "+s+"\n  password: "+s+"\n  can: PUSH").Users
		if want := []User{{Name: s, Password: Secret(s), Can: []Right{RightPush}}}; !reflect.DeepEqual(u, want) {
			t.Errorf("%s read as %q and %q", s, u[0].Name, string(u[0].Password))
		}
	}
}

func TestVariableReplacesTheUsers(t *testing.T) {
	c := mustLoad(t, Options{
		File: writeFile(t, "users: [{name: a, password: b, can: [push, play]}, {name: c, password: d, can: play}]"),
		Env:  []string{"WMBRIDGE_USERS=[{name: e, password: 007, can: [play]}]"},
	})
	if want := []User{{Name: "e", Password: "007", Can: []Right{RightPlay}}}; !reflect.DeepEqual(c.Users, want) {
		t.Errorf("got %v", c.Users)
	}
	c = mustLoad(t, Options{File: writeFile(t, "users: [{name: a, password: b, can: push}]"), Env: []string{"WMBRIDGE_USERS=[]"}})
	if c.Users != nil {
		t.Errorf("an empty list left %v", c.Users)
	}
}

func TestAutoPointsIsOffOnceAPointIsListed(t *testing.T) {
	for text, want := range map[string]bool{
		"points: {}": true, "points: {a: }": false, "auto_points: yes\npoints: {a: }": true, "auto_points: false": false,
	} {
		if got := loadText(t, text).AutoPoints; got != want {
			t.Errorf("%q gave %v", text, got)
		}
	}
}

func TestPathsAreRelativeToTheirSource(t *testing.T) {
	work, file := t.TempDir(), writeFile(t, "ffmpeg: bin/ffmpeg")
	t.Chdir(work)
	c, dir := mustLoad(t, Options{File: file}), filepath.Dir(file)
	if c.StateDir != filepath.Join(dir, "state") || c.FFmpeg != filepath.Join(dir, "bin", "ffmpeg") {
		t.Errorf("from the file: %s and %s", c.StateDir, c.FFmpeg)
	}
	c = mustLoad(t, Options{File: file, Env: []string{"WMBRIDGE_STATE_DIR=s"}, Flags: set("ffmpeg=ffmpeg7")})
	if c.StateDir != filepath.Join(work, "s") || c.FFmpeg != "ffmpeg7" {
		t.Errorf("from a variable and a flag: %s and %s", c.StateDir, c.FFmpeg)
	}
}

func TestValuesTakeTheirUsualSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"video.size=1280X720": "size: 1280x720\n", "video.size=720p": "size: x720\n", "video.size=640x": "size: 640x\n",
		"video.bitrate=800000": "bitrate: 800k\n", "video.bitrate=1.5M": "bitrate: 1500k\n", "audio.bitrate=96 kbps": "bitrate: 96k\n",
		"video.keyframe_interval=0.5": "keyframe_interval: 500ms\n", "video.preset=Auto": "preset: auto\n",
		"audio.codec=G711": "codec: pcmu\n", "audio.language=en-GB": "language: en-GB\n", "audio.passthrough=No": "passthrough: false\n",
	} {
		wantParts(t, dump(t, mustLoad(t, Options{Flags: set("point_defaults.transcode." + text)})), want)
	}
}

func TestOwnKeysBeatMergesAndEarlierMergesBeatLater(t *testing.T) {
	p := loadText(t, `points:
  a: &a {linger: 1, redirect: "http://a/"}
  b: &b {linger: 2, redirect: "http://b/", transcode: {when: never}}
  c: {linger: 3, <<: [*a, *b]}
  d: *a`).Points
	if c := p["c"]; c.Linger != 3*time.Second || c.Redirect != "http://a/" || c.Transcode.When != WhenNever || !reflect.DeepEqual(p["d"], p["a"]) {
		t.Errorf("got %+v", p)
	}
}

func TestSuspectSettingsGiveWarnings(t *testing.T) {
	c := mustLoad(t, Options{
		File:  writeFile(t, "points: {live: }\nusers: [{name: a, password: (hidden), can: push}]"),
		Env:   []string{"WMBRIDGE_LISTEN_HTPP=1", "WMBRIDGE_ENGINE=auto", "WMBRIDGE_POINTS_LIFE_LINGER=1"},
		Flags: set("points.lvie.linger=1"),
	})
	wantParts(t, strings.Join(c.Warnings, "\n"), "nearest is WMBRIDGE_LISTEN_HTTP", "_TRANSCODE_ENGINE",
		"nearest is WMBRIDGE_POINTS_LIVE_LINGER", `adds point "lvie"`, "placeholder")
}

func TestMissingFileIsNamed(t *testing.T) {
	_, err := Load(Options{File: filepath.Join(t.TempDir(), "none.yaml")})
	if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "none.yaml") {
		t.Errorf("got %v", err)
	}
}

func TestAReloadMayRemoveTheLastEncoderAndAdminOfAServerOnTheNetwork(t *testing.T) {
	const open = "listen: {host: 0.0.0.0, admin_host: 0.0.0.0}\n"
	running := mustLoad(t, Options{File: writeFile(t, open+"users: [{name: a, password: b, can: [push, admin]}]")})
	for range 2 {
		running = mustLoad(t, Options{File: writeFile(t, open), Running: running})
	}
	if err := running.Validate(); err != nil {
		t.Error(err)
	}
	wantParts(t, refusal(t, Options{File: writeFile(t, open), Running: Default()}), "lets anyone on the network push")
}
