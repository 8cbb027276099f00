package e2e

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func (s *server) delete(t testing.TB, path string) int {
	t.Helper()
	req, err := http.NewRequestWithContext(testkit.Context(t), http.MethodDelete, "http://"+s.admin+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	res.Body.Close()
	return res.StatusCode
}

func TestAnOperatorDisconnectsPlayersAndTheEncoder(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	encoder := newProcess(t, binary, "push", "--loop", clip(t), s.url("http", "live")).start(t)
	s.awaitState(t, "live", admin.Live)
	players := map[string]*ffmpegPlayer{
		"mmsh": watch(t, "", s.url("mmsh", "live"), "-c copy"), "rtsp": watch(t, "-rtsp_transport udp", s.url("rtsp", "live"), "-c copy"),
	}
	s.awaitPlayers(t, "live", 2)
	s.await(t, "live", "the rates are measured", func(p admin.Point) bool {
		return len(p.Bitrates) > 0 && p.Bitrates[len(p.Bitrates)-1] > 10_000 && p.Transcode.Speed > 0.8
	})

	if got := s.delete(t, "/api/points/live/source"); got != http.StatusNoContent || encoder.wait(t) == nil {
		t.Errorf("got %d, and the encoder ends with %v", got, encoder.err)
	}
	requireText(t, encoder.log.String(), "503", "an operator disconnected")
	p := s.point(t, "live")
	if got := s.delete(t, "/api/points/live/source"); got != http.StatusConflict || p.State != admin.Waiting || len(p.Players) != 2 {
		t.Fatalf("with no encoder, got %d and %+v", got, p)
	}
	if got := s.delete(t, "/api/points/live/players?address="+s.http); got != http.StatusNotFound {
		t.Errorf("an address that is no player's gives %d", got)
	}
	for i, player := range p.Players {
		if got := s.delete(t, "/api/points/live/players?address="+url.QueryEscape(player.Address)); got != http.StatusNoContent {
			t.Errorf("%+v gives %d", player, got)
		}
		s.awaitPlayers(t, "live", 1-i)
	}
	_ = players["mmsh"].wait(t) // it may take that for an error
}

func TestASnapshotShowsThePictureWithOrWithoutATranscode(t *testing.T) { testSnapshots(t, "ffmpeg") }

func testSnapshots(t *testing.T, engine string) {
	s := serveInParallelOn(t, engine)
	settings := "auto_points: true\npoints: {plain: {transcode: {when: never}}}\npoint_defaults: {transcode: {engine: " + engine + "}}"
	if out, err := s.reload(t, settings); err != nil {
		t.Fatal(err, out)
	}
	red := testkit.Make(t, "-f lavfi -i color=red:s=64x48:r=10:d=2 -aspect 8:3 -c:v wmv2 -f asf")
	for _, name := range []string{"plain", "transcoded"} {
		s.loop(t, red, name)
		s.await(t, name, "there is a keyframe", func(p admin.Point) bool { return p.Bytes > 0 && (name == "plain" || len(p.Transcode.Tracks) > 0) })
		status, body := s.get(t, "/api/points/"+name+"/snapshot.jpg")
		picture, err := jpeg.Decode(bytes.NewReader(body))
		if err != nil {
			t.Fatalf("%s gives %d %s", name, status, body)
		}
		if r, g, b, _ := picture.At(20, 20).RGBA(); picture.Bounds().Size() != image.Pt(128, 48) || r < 0xE000 || max(g, b) > 0x2000 {
			t.Errorf("%s gives %v with the colour %x %x %x", name, picture.Bounds(), r, g, b)
		}
	}
}

func TestCommandsLogInToAnAdminPortInsideTLS(t *testing.T) {
	parallel(t)
	cert, key, _ := testkit.Certificate(t)
	s := serve(t, fmt.Sprintf(`
admin: {tls: true}
tls: {cert: %q, key: %q}
users: [{name: op, password: secret, can: admin}]
point_defaults: {transcode: {when: never}}`, cert, key))
	curlURL(t, "401", "https://"+s.admin+"/api/points", nil, "--cacert", cert, "--digest", "-u", "op:guess")
	curlURL(t, "200", "https://"+s.admin+"/api/points?x=1", nil, "--cacert", cert, "--digest", "-u", "op:secret")
	_, port, _ := strings.Cut(s.admin, ":")
	requireText(t, mustRun(t, "reload", "-c", s.settingsFile(), "--admin", port), "reloaded")
	requireFailure(t, []string{"reload", "-c", s.settingsFile(), "--admin", port, "--user", "other"}, "WMBRIDGE_ADMIN_PASSWORD")
}
