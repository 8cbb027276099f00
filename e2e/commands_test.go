package e2e

import (
	"bytes"
	"encoding/json"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/cli/probe"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// command runs wmbridge to its end, and returns all that it printed.
func command(t *testing.T, args ...string) (string, error) {
	t.Helper()
	p := newProcess(t, binary, args...).start(t)
	err := p.wait(t)
	return p.log.String(), err
}

func requireText(t *testing.T, got string, want ...string) {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(got, w) {
			t.Errorf("the output lacks %q:\n%s", w, got)
		}
	}
}

func requireFailure(t *testing.T, args []string, want ...string) {
	t.Helper()
	out, err := command(t, args...)
	if err == nil {
		t.Errorf("wmbridge %s succeeded", strings.Join(args, " "))
	}
	requireText(t, out, want...)
}

func TestVersionNamesTheLicence(t *testing.T) {
	parallel(t)
	out, err := command(t, "version")
	if err != nil {
		t.Fatal(err)
	}
	requireText(t, out, "wmbridge ", "embedded engine")
}

func TestCheckPrintsTheEffectiveSettingsWithoutSecrets(t *testing.T) {
	parallel(t)
	file := testkit.WriteFile(t, "a.yaml", []byte("listen: {http: 1001, rtsp: 1002, admin: 1003}\nusers: [{name: e, password: hunter2, can: [push]}]"))
	p := newProcess(t, binary, "check", "-c", file, "--http", "2001")
	p.Env = append(os.Environ(), "WMBRIDGE_LISTEN_HTTP=3001", "WMBRIDGE_LISTEN_RTSP=3002")
	if err := p.start(t).wait(t); err != nil {
		t.Fatal(err)
	}
	requireText(t, p.log.String(), "http: 2001", "rtsp: 3002", "admin: 1003", "linger: 30s")
	if strings.Contains(p.log.String(), "hunter2") {
		t.Error("the password was printed")
	}
}

func TestCheckAndTheServersLogGiveTheSameWarnings(t *testing.T) {
	parallel(t)
	s := serve(t, noTranscode+"points:\n  live: {record: {dir: recordings, keep: 30}}\n  archive: {directory: meida}")
	out, err := command(t, "check", "--short", "-c", s.settingsFile())
	if err != nil || strings.Contains(out, "linger") {
		t.Errorf("check --short gives %v:\n%s", err, out)
	}
	for _, text := range []string{out, s.log.String()} {
		requireText(t, text, "wmbridge.yaml:3: points.live.record.keep: 30 has no unit", "wmbridge.yaml:4: points.archive.directory")
	}
}

func TestMistakesAreExplained(t *testing.T) {
	parallel(t)
	misspelt := testkit.WriteFile(t, "misspelt.yaml", []byte("points: {live: {transcod: {}}}"))
	requireFailure(t, []string{"check", "-c", misspelt}, "misspelt.yaml", "transcod", "transcode")
	requireFailure(t, []string{"check", "--host", "0.0.0.0"}, "allow_open_push")
	requireFailure(t, []string{"push", "only-one-argument"}, "Usage: wmbridge push FILE|- URL")
	requireFailure(t, []string{"probe", misspelt}, "not an ASF")
	requireFailure(t, []string{"probe", testkit.WriteFile(t, "cut.wmv", demo.Clip[:100])}, "cut off")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, port, _ := net.SplitHostPort(taken.Addr().String())
	requireFailure(t, []string{"serve", "--http", port}, port, "listen.http")
}

func TestProbeCountsTheFramesOfAFile(t *testing.T) {
	parallel(t)
	out, err := command(t, "probe", "--json", clip(t))
	var report probe.Report
	if err != nil || json.Unmarshal([]byte(out), &report) != nil || len(report.Streams) != 2 {
		t.Fatalf("%v\n%s", err, out)
	}
	if video := report.Streams[0]; video.Codec != "wmv2" || video.Width != 320 || video.Frames != 250 {
		t.Errorf("the video is reported as %+v", video)
	}
	out, err = command(t, "probe", testkit.WriteFile(t, "cut.wmv", demo.Clip[:len(demo.Clip)/2]))
	if err != nil {
		t.Fatal(err)
	}
	requireText(t, out, "Stream 1: video, wmv2, 320x240", "Title: wmbridge demo", "Problem: asf: the input is cut off")
}

func TestAFileWithNoFramesGetsAClearError(t *testing.T) {
	parallel(t)
	path := testkit.Shared(t, "asf/"+headerOnlyFile)
	requireFailure(t, []string{"probe", path}, "wmav2", "no frames")
	requireFailure(t, []string{"push", path, serve(t, noTranscode).url("http", "live")}, "no frames")
}

const noTranscode = "point_defaults: {transcode: {when: never}}\n"

func TestPushLogsInAndIsRefusedOnABusyPoint(t *testing.T) {
	parallel(t)
	s := serve(t, noTranscode+"users: [{name: encoder, password: 0123, can: [push]}]\npoints: {Ratssaal Süd/1.0: {}}")
	const point = "RATSSAAL%20S%C3%9CD/1.0"
	url := strings.Replace(s.url("http", point), "://", "://encoder:0123@", 1)
	requireFailure(t, []string{"push", clip(t), s.url("http", point)}, "401")
	requireFailure(t, []string{"push", clip(t), strings.Replace(url, "0123", "123", 1)}, "401")
	requireFailure(t, []string{"push", clip(t), url + "x"}, "404", "no such point")

	first := newProcess(t, binary, "push", clip(t), url, "--loop").start(t)
	s.await(t, point, "the point is live", func(p admin.Point) bool { return p.State == admin.Live })
	requireFailure(t, []string{"push", clip(t), url}, "409", "another encoder has been sending since")
	out, err := command(t, "probe", s.url("mmsh", point))
	if err != nil {
		t.Error(err)
	}
	requireText(t, out, "ASF broadcast", "wmv2", "wmav2")
	if err := first.interrupt(t); err != nil {
		t.Errorf("an interrupted push: %v", err)
	}
	if strings.Contains(s.log.String()+first.log.String(), "0123@") {
		t.Error("the password was logged")
	}
}

func TestPushReadsAPipeAndBadInputEndsOnlyItsSession(t *testing.T) {
	parallel(t)
	s := serve(t, noTranscode)
	s.loop(t, clip(t), "good")
	piped := newProcess(t, binary, "push", "-", s.url("http", "piped"))
	piped.Stdin = bytes.NewReader(demo.Clip[:len(demo.Clip)/8])
	if err := piped.start(t).wait(t); err != nil {
		t.Fatal(err)
	}
	requireText(t, piped.log.String(), "the input ends early")
	if p := s.point(t, "piped"); p.State != admin.Waiting || len(p.Tracks) != 2 {
		t.Errorf("after the push, the point is %+v", p)
	}

	huge := bytes.ReplaceAll(demo.Clip, []byte{0x40, 1, 0, 0, 0xF0, 0, 0, 0}, []byte{0, 0x20, 0, 0, 0, 0x20, 0, 0})
	requireFailure(t, []string{"push", testkit.WriteFile(t, "huge.wmv", huge), s.url("http", "bad")}, "8192x8192", "4096x2304")
	if status, body := s.get(t, "/healthz"); status != http.StatusOK || s.point(t, "good").State != admin.Live {
		t.Errorf("after bad input, /healthz says %d %s, and the other point is %s", status, body, s.point(t, "good").State)
	}
}

func TestEncodersCreateAndRemovePointsByTemplate(t *testing.T) {
	parallel(t)
	target := serve(t, noTranscode)
	s := serve(t, noTranscode+"limits: {points: 4}\npoints: {model: {}, moved: {redirect: '"+target.url("http", "there")+"'}}")
	short := testkit.WriteFile(t, "short.wmv", demo.Clip[:8000])
	for _, args := range [][]string{
		{"kept", "--template", "model"}, {"gone", "--template", "model", "--auto-destroy"}, {"model", "--auto-destroy"}, {"moved"},
		{"fourth", "--template", "model"},
	} {
		if out, err := command(t, append([]string{"push", short, s.url("http", args[0])}, args[1:]...)...); err != nil {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
	}
	requireFailure(t, []string{"push", short, s.url("http", "fifth"), "--template", "model"}, "limit of 4 points")
	requireFailure(t, []string{"push", short, s.url("http", "new"), "--template", "absent"}, "404", `"absent"`)

	var list admin.PointList
	if _, body := s.get(t, "/api/points"); json.Unmarshal(body, &list) != nil {
		t.Fatalf("/api/points gave %s", body)
	}
	got := ""
	for _, p := range list.Points {
		got += p.Name + ":" + p.Origin + " "
	}
	if want := "fourth:template kept:template model:settings moved:settings "; got != want || target.point(t, "there").State != admin.Waiting {
		t.Errorf("the points are %q, want %q; the redirected one is %+v", got, want, target.point(t, "there"))
	}
}

func TestAPointThatAPushMadeGoesWithItsStream(t *testing.T) {
	parallel(t)
	s := serve(t, "point_defaults: {linger: 200ms, transcode: {when: never}}")
	s.loop(t, clip(t), "any/path")()
	s.await(t, "any/path", "the point is gone", func(p admin.Point) bool { return p.Name == "" })
}
