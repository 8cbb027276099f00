package config

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// warnings gives those of a file, one a line, with the file's folder left out.
func warnings(t *testing.T, o Options) string {
	t.Helper()
	text := strings.Join(mustLoad(t, o).Warnings, "\n")
	return strings.ReplaceAll(text, filepath.Dir(o.File)+string(filepath.Separator), "")
}

// wantWarning checks that there is just one, or with "" none.
func wantWarning(t *testing.T, o Options, want string) {
	t.Helper()
	if got := warnings(t, o); !strings.Contains(got, want) || strings.Contains(got, "\n") || want == "" && got != "" || strings.Contains(got, "hunter") {
		t.Errorf("the warnings are %q, want %q", got, want)
	}
}

func TestABareKeepUnderADayDeletesNothing(t *testing.T) {
	const two = "points: {a: {record: {dir: r}}, b: {record: {dir: r}}}\n"
	for origin, o := range map[string]Options{
		"s.yaml:3: points.a.record.keep":       {File: writeFile(t, "points:\n  a:\n    record: {dir: r, keep: 30}")},
		"s.yaml:1: points.a.record.keep":       {File: writeFile(t, `{"points": {"a": {"record": {"dir": "r", "keep": 30.0}}}}`)},
		"s.yaml:2: point_defaults.record.keep": {File: writeFile(t, two+"point_defaults: {record: {keep: '30'}}")},
		"--set: points.a.record.keep":          {File: writeFile(t, two), Flags: set("points.a.record.keep=30")},
		"_KEEP: point_defaults.record.keep":    {File: writeFile(t, two), Env: []string{"WMBRIDGE_POINT_DEFAULTS_RECORD_KEEP=30"}},
	} {
		wantWarning(t, o, origin+": 30 has no unit, and would mean 30 seconds, so nothing is deleted by age; write 30d")
		if c := mustLoad(t, o); c.Points["a"].Record.Keep != 0 || c.PointDefaults.Record.Keep != 0 {
			t.Errorf("%s gives %v, and %v in point_defaults", origin, c.Points["a"].Record.Keep, c.PointDefaults.Record.Keep)
		}
	}
}

func TestKeepIsSuspendedOnlyWhereItsUnitIsInDoubt(t *testing.T) {
	file := writeFile(t, "points: {a: {record: {dir: r, keep: 1}}}")
	for text, want := range map[string]time.Duration{"86399": 0, "6M": 0, "86400": day, "30s": 30 * time.Second, "6m": 6 * time.Minute} {
		if got := mustLoad(t, Options{File: file, Flags: set("points.a.record.keep=" + text)}).Points["a"].Record.Keep; got != want {
			t.Errorf("%s gives %v, want %v", text, got, want)
		}
	}
	wantWarning(t, Options{File: file, Flags: set("points.a.record.keep=30d")}, "")
}

func TestEachSlipGivesOneWarningWithItsLine(t *testing.T) {
	record := func(s string) string { return "points:\n  a:\n    record: {dir: r, " + s + "}" }
	user := func(s string) string { return "users:\n  - name: a\n    can: push\n    " + s + "\n" }
	cases := [][2]string{
		{record("keep: 30min"), "s.yaml:3: points.a.record.keep: 30min is shorter than segment (1h)"},
		{record("keep: 6m"), "for months, write 186d"},
		{record("keep: 12m, segment: 10m"), "write 366d for months, or 12min for minutes"},
		{record("keep: 6M"), "may mean months or minutes, so nothing is deleted"},
		{record("max_size: 500"), "s.yaml:3: points.a.record.max_size: 500 has no unit, and means 500 MiB"},
		{record("max_size: 500000000"), "MiB and not bytes"},
		{"point_defaults:\n  record: {dir: r, keep: 5s}\npoints: {a: , b: }", "s.yaml:2: point_defaults.record.keep: 5s is shorter"},
		{"points:\n  a:\n    directory: .\n    captions:\n      server: builtin\n      grammar: a:b", "s.yaml:4: points.a.captions: has no effect on a point with a directory"},
		{"points:\n  a:\n    redirect: http://b/c\n    record: {dir: r}", "s.yaml:4: points.a.record: has no effect on a point with a redirect"},
		{"points:\n  a:\n    connect: on_demand", "s.yaml:3: points.a.connect: has no effect without a source"},
		{"points:\n  a:\n    transcode:\n      when: never\n      video: {size: 720p}", "s.yaml:5: points.a.transcode.video: has no effect with transcode.when: never"},
		{"points:\n  a:\n    record: {keep: 30d}", "s.yaml:3: points.a.record: has no effect without record.dir"},
		{"points:\n  a:\n    announcements: {voice: slt}", "without announcements.server"},
		{"points:\n  a:\n  captions:\n", `s.yaml:3: points.captions: makes a point named "captions"`},
		{"points: {a: {captions: {server: 'rtsp://a:hunter2@b/media'}}}", "MRCP has none"},
		{user("password: b\n    points: [lvie]") + "points: {live: }", `s.yaml:5: users[0].points[0]: "lvie" names no listed point; did you mean "live"?`},
		{user("password: b\n    points: [other]") + "points: {live: }", `"other" names no listed point`},
		{user("password: b\n    points: ['*']"), "leave the key out for every point"},
		{user("password: “hunter2”"), "s.yaml:4: users[0].password: is in curly quotes"},
		{user("password: ‘hunter2'"), "curly quotes"},
		{user("password: hunter #2"), `s.yaml:4: users[0].password: is cut short at " #"`},
		{user("password: hunter2\u00a0"), "invisible character"},
		{"speech:\n  recognizer:\n    token: hunter #2 b\n", `s.yaml:3: speech.recognizer.token: is cut short`},
		{"speech:\n  recognizer:\n    url: http://a/v1/audio/transcriptions", "s.yaml:3: speech.recognizer.model: is not set"},
		{"speech: {synthesizer: {engine: http, url: 'http://a/v1/audio/speech'}}", "speech.synthesizer.model: is not set"},
		{"point_defaults:\n  record: {keep: 30d}", "s.yaml:2: point_defaults.record: has no effect without record.dir"},
		{"state_dir: ~/state", "starts with ~"},
		{"point_defaults: {record: {dir: 'smb://a:hunter2@nas/r'}}", "is a URL"},
		{"auto_points: false", "s.yaml:1: auto_points: is false and no point is listed"},
	}
	if runtime.GOOS != "windows" {
		cases = append(cases,
			[2]string{"points:\n  a:\n    record: {dir: 'D:\\rec'}", "s.yaml:3: points.a.record.dir: is a Windows path"},
			[2]string{"points:\n  a:\n    source:\n      - a.wmv\n      - \\\\nas\\b.wmv", "s.yaml:5: points.a.source[1]: is a Windows path"},
			[2]string{"ffmpeg: C:/ffmpeg/ffmpeg.exe", "is a Windows path"})
	}
	for _, tc := range cases {
		t.Run(tc[1], func(t *testing.T) { wantWarning(t, Options{File: writeFile(t, tc[0])}, tc[1]) })
	}
}

func TestCorrectSettingsGiveNoWarning(t *testing.T) {
	file := writeFile(t, `
users:
  - name: a
    password: abc # the encoder's
    can: push
    points: [/LIVE/]
  - name: b
    password: 'a #b'  #c
    can: push
  - name: O’Brien
    password: it’s#1    #aligned
    can: push
point_defaults:
  captions: {server: builtin}
  record: {keep: 30d, max_size: 500MiB, dir: r}
points:
  live: {record: {segment: 1m, keep: 10m, max_size: 50000}}
  archive: {directory: ., transcode: {video: {size: 720p}}, record: {dir: ''}}
  moved: {redirect: 'http://b/c'}
  "fallback": {source: a.wmv, connect: on_demand}
speech: {recognizer: {url: 'http://a/inference'}, synthesizer: {url: 'http://a/speech', model: m}}`)
	wantWarning(t, Options{File: file, Env: []string{"WMBRIDGE_CAPTIONS_PASSWORD=a"}}, "")
	wantWarning(t, Options{File: writeFile(t, "users: [{name: a, password: b, can: push, points: [yet-to-be-pushed]}]")}, "")
}

func TestWarningsAreBounded(t *testing.T) {
	text := "points:\n"
	for i := range 2 * maxProblems {
		text += fmt.Sprintf("  p%d: {connect: on_demand}\n", i)
	}
	if got := loadText(t, text).Warnings; len(got) != maxProblems+1 {
		t.Errorf("there are %d warnings", len(got))
	}
}
