package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestEachMistakeGivesOneErrorWithItsPlaceAndCure(t *testing.T) {
	video := func(s string) string { return "points: {a: {transcode: {video: {" + s + "}}}}" }
	audio := func(s string) string { return "points: {a: {transcode: {audio: {" + s + "}}}}" }
	for _, tc := range [][2]string{
		{"listen:\n  htpp: 1", "s.yaml:2: listen.htpp: unknown key; did you mean listen.http?"},
		{"{\n\t\"log\": {\n\t\t\"lewel\": 1}}", "s.yaml:3: log.lewel: unknown key; did you mean log.level?"},
		{"points: {a: {plugins: [{path: a, files: logo.png}]}}", `plugins[0].files: must hold "name: path" pairs`},
		{"points: {a: {plugins: [{path: a, files: {logo:a.png}}]}}", "has no path"},
		{"points: {a: {plugins: [{path: a, files: {logo: ''}}]}}", "files.logo: must not be empty"},
		{"points: {a: {plugins: [{path: a, files: {logo: [a]}}]}}", "files.logo: must be a single value"},
		{"points: {a: {plugins: [{path: a, files: {logo: a, logo: b}}]}}", "files.logo: is set twice"},
		{"points: {a: {plugins: [{path: a, files: {" + strings.Join(strings.Split("abcdefghijklmnopq", ""), ": x, ") + ": x}}]}}", "has 17 files, and the limit is 16"},
		{"Listen: {}", "did you mean listen?"},
		{"point: {}", "did you mean points?"},
		{"stateDir: x", "did you mean state_dir?"},
		{"listen.http: 1", "did you mean listen.http? In a file, nest"},
		{"engine: auto", "did you mean point_defaults.transcode.engine, speech.recognizer.engine or"},
		{"points: {a.b: {transcode: {bitrate: 1M}}}", "points.a.b.transcode.video.bitrate or points.a.b.transcode.audio.bitrate?"},
		{"listen: {port: 1}", "expected host, http, rtsp, rtp, admin, admin_host, https, rtsps, msrp, msrps or sip"},
		{"points: {linger: 5}", "did you mean point_defaults.linger?"},
		{"listen:\n  http:8080", `s.yaml:2: listen: a space is missing after "http:"`},
		{"listen:\n  host: ::1\n  http:8080\n  rtsp: 1", `s.yaml:3: a space is missing after "http:"`},
		{"listen:\n  http:8080\n  rtsp: 1", `s.yaml:2: a space is missing after "http:"`},
		{"listen:\n  http:\u00a08080", "s.yaml:2: listen: the line holds a no-break"},
		{"listen: {http:8080}", `a space is missing after "http:"`},
		{"listen:\n  http = 8080", `write "http: ", with a colon`},
		{"points:\n  a:\n    record\n      dir: r", `s.yaml:3: write "record: ", with a colon`},
		{"log: {}\nusers:\n  - name: a\n    can: [push\n    password: b\n", "s.yaml:4: not valid YAML"},
		{"points:\n  a:\n  captions:\n    server: builtin\n    delay: 1s", `s.yaml:3: points.captions: "captions" is read as the name of a point; indent it further`},
		{"points:\n  a:\n  forward:\n    - http://b/c", `s.yaml:3: points.forward: "forward" is read as the name of a point`},
		{"points:\n  a:\n  log:\n    level: info", "remove its indentation"},
		{"points:\n  a:\n    source: “mmsh://b/c”", "the value is in curly quotes"},
		{"points:\n  a:\n    source: http://enc:p@ss #2@host/a", `s.yaml:3: points.a.source[0]: is cut short at " #"`},
		{"points: [live]", "points: must hold names"},
		{"log: {}\nlog: {}", "s.yaml:2: log: is set twice, first on line 1"},
		{"points:\n  Live:\n  /live:", `s.yaml:3: points.live: is listed twice, first as "Live" on line 2`},
		{"points: {a/../b: }", `s.yaml:1: points: the point's name "a/../b"`},
		{"log: {}\n---\nlog: {}", "s.yaml:2: a second YAML document"},
		{"log:\n\tlevel: info", "s.yaml:2: the line is indented with a tab"},
		{"{\n\"log\": {}\n\"push\": {}}", "s.yaml:3: not valid JSON"},
		{"```yaml\nlog: {}\n```", "s.yaml:1: the line is a Markdown fence"},
		{"// ours\n{\n\"log\": {}}", "s.yaml:1: neither JSON nor YAML takes //"},
		{"log:\n  level:\u00a0info\n  format: text", "s.yaml:2: the line holds a no-break"},
		{"log: {}\n# caf\xe9", "s.yaml:2: the text is not valid UTF-8"},
		{"\xff\xfea\x00\x00\xd8", "not valid UTF-8 or UTF-16"},
		{strings.Repeat("#", maxFileSize+1), "limit of 1 MiB"},
		{`ffmpeg: "C:\media\ffmpeg"`, "single quotes"},
		{`ffmpeg: "C:\tools\ffmpeg"`, "single quotes"},
		{"log: &a {<<: *a}", "include themselves"},
		{"log: {level: inof}", "did you mean info?"},
		{"listen: {http: off}", "listen.http: cannot be off"},
		{"listen: {http: 70000}", "not a port"},
		{"listen: {rtsp: -1}", "not a port"},
		{"listen: {rtp: 8001}", "8001 is odd"},
		{"listen: {http: 9090}", "s.yaml:1: listen.http: port 9090 is also listen.admin"},
		{"listen: {host: '0.0.0.0:80'}", "without port"},
		{"listen: {host: 127.0.0.256}", "not an IP address"},
		{"listen: {host: ''}", "not an IP address"},
		{"push: {idle_timeout: 9}", "9s is below the minimum of 10s"},
		{"push: {inactivity_timeout: 0}", "above 0"},
		{"limits: {points: 1}\npoints: {a: , b: }", "2 points are listed"},
		{"users:\n- {name: a, can: push}", "s.yaml:2: users[0].password: must not be empty"},
		{"listen: {https: 8443}\ntls: {cert: a}", "listen.https: needs tls.cert and tls.key"},
		{"listen: {sip: 5060}", "listen.sip: sets up MSRP sessions, and needs listen.msrp or listen.msrps"},
		{"listen: {msrps: 2856}", "listen.msrps: needs tls.cert and tls.key"},
		{"listen: {msrp: 8080}", "listen.msrp: port 8080 is also listen.http"},
		{"listen: {rtsps: 8554}\ntls: {cert: a, key: b}", "listen.rtsps: port 8554 is also listen.rtsp"},
		{"users: [{name: a, password: null, can: push}]", "single quotes"},
		{"users: [{name: a, password: b, can: []}]", "users[0].can: must not be empty; list push, play, admin, caption or announce"},
		{"users: [{name: a, password: b, can: [push, paly]}]", "users[0].can[1]"},
		{"users:\n- {name: a, password: b, can: push}\n- {name: A, password: b, can: push}", "s.yaml:3: users[1].name"},
		{"point_defaults: {redirect: 'http://a/'}\npoints: {a: }", "point_defaults.redirect: is not allowed"},
		{"point_defaults: {linger: -1}\npoints: {a: , b: }", "s.yaml:1: point_defaults.linger"},
		{"points: {a: {redirect: 'rtsp://a/'}}", "must be an http URL"},
		{"points: {a: {transcode: {engine: embedded, video: {encoder: h264_nvenc}}}}", "needs engine ffmpeg"},
		{video("bitrate: 800"), "did you mean 800k?"},
		{video("bitrate: 2"), "did you mean 2M?"},
		{video("bitrate: 1.5"), "1.5M"},
		{video("size: 8x8"), "between 16x16 and 4096x2304"},
		{video("size: x"), "such as 1280x720"},
		{video("preset: -i"), "not start with -"},
		{video("encoder: ''"), "must be letters"},
		{video("keyframe_interval: 50"), "maximum of 30s"},
		{audio("channels: 3"), "1, 2 or 6"},
		{audio("channels: 6, codec: opus"), "needs codec aac"},
		{audio("language: german"), "language tag"},
	} {
		t.Run(tc[1], func(t *testing.T) {
			got := refusal(t, Options{File: writeFile(t, tc[0])})
			wantParts(t, got, "s.yaml", tc[1])
			if strings.Contains(got, "\n") {
				t.Errorf("more than one error:\n%s", got)
			}
		})
	}
}

func TestAllProblemsAreReportedAtOnce(t *testing.T) {
	got := refusal(t, Options{
		File: writeFile(t, "lgo: {}\nlisten: {rtp: 1}\npoints: {a.b: , a_b: }"),
		Env:  []string{"WMBRIDGE_LOG_FORMAT=xml", "WMBRIDGE_POINTS_A_B_LINGER=1"},
		Flags: append(set("engine=auto", "points.live.engine=auto", "points.a.b.lingr=1", "users.0.name=x"),
			Override{"--http", "listen.http", "off"}),
	})
	wantParts(t, got, "s.yaml:1: lgo", "s.yaml:2: listen.rtp", "WMBRIDGE_LOG_FORMAT: log.format", "could be points.a.b.linger or points.a_b.linger",
		"mean point_defaults.transcode.engine?", "mean points.live.transcode.engine?", "mean points.a.b.linger?",
		"users is set as a whole", "--http: listen.http: cannot be off")
}

func TestOpenPushTakesALoginOrTheFilesConsent(t *testing.T) {
	open := set("listen.host=0.0.0.0")
	for _, o := range []Options{
		{Flags: open},
		{Flags: set("listen.host=::")},
		{Flags: set("listen.host=media.example")},
		{Flags: open, File: writeFile(t, "users: [{name: a, password: b, can: play}]")},
	} {
		wantParts(t, refusal(t, o), "can: [push]", "allow_open_push: true")
	}
	wantParts(t, refusal(t, Options{Flags: open, Env: []string{"WMBRIDGE_ALLOW_OPEN_PUSH=true"}}), "only in the settings file")
	wantParts(t, refusal(t, Options{Flags: set("allow_open_push=true")}), "only in the settings file")

	for _, text := range []string{"allow_open_push: true", "users: [{name: a, password: b, can: push}]"} {
		mustLoad(t, Options{Flags: open, File: writeFile(t, text)})
	}
	for _, host := range []string{"LocalHost", "::1", "127.0.0.2"} {
		mustLoad(t, Options{Flags: set("listen.host=" + host)})
	}
}

func TestNoErrorShowsAPassword(t *testing.T) {
	for _, text := range []string{
		"users: [{name: a, password: *hunter2}]",
		"users:\n- password: !hunter2\n",
		"users:\n- password: !hunter2 x\n",
		"users:\n- password: &hunter2\n",
		"users:\n- password: @hunter2\n",
		"users:\n- password: {hunter2}\n",
		"users: [{name: a, password:hunter2}]",
		"users: [{name: a, password hunter2}]",
		"users: [{name: a, password: x,hunter2}]",
		"users: [{name: a, pasword: hunter2}]",
		"users: [{name: 'a:hunter2'}, {name: 'a:hunter2'}]",
		"users: [a:hunter2]",
		"users: {a: hunter2}",
		"points: {a: {redirect: 'http://a:hunter2@b:x/'}}",
	} {
		if got := refusal(t, Options{File: writeFile(t, text)}); strings.Contains(got, "hunter2") {
			t.Errorf("%q gave: %s", text, got)
		}
	}
}

func TestNestedMergesAreBounded(t *testing.T) {
	var b strings.Builder
	b.WriteString("points:\n  p0: &p0 {linger: 1}\n")
	for i := range 12 {
		fmt.Fprintf(&b, "  p%d: &p%[1]d {<<: [%s]}\n", i+1, strings.Repeat(fmt.Sprintf("*p%d,", i), 9))
	}
	wantParts(t, refusal(t, Options{File: writeFile(t, b.String())}), "over the limit of 100000")
}

func TestValidateChecksAConfigBuiltInCode(t *testing.T) {
	c := Default()
	c.Points["Live"] = c.PointDefaults
	if err := c.Validate(); err != nil {
		t.Fatal(err)
	}
	c.Points["/live"], c.Points[".."], c.Points["zero"] = c.PointDefaults, c.PointDefaults, Point{}
	c.Listen.RTSP = -2
	wantParts(t, fmt.Sprint(c.Validate()), `also listed as "/live"`, `name ".."`, "points.zero.transcode.engine", "listen.rtsp")
}
