package admin

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
)

func TestMetricsAreWellFormedDocumentedAndDoNotGrowWithPlayers(t *testing.T) {
	r := newRig()
	r.point = Point{
		Name: "a\"} 1\\", State: Live, Bytes: 1234, Plugins: []Plugin{{Path: "x.wasm", Metrics: map[string]float64{"peak": -3}}, {Path: "x.wasm"}},
		Captions: &Recognizer{}, Announcements: &SpeechServer{}, Recording: &Recording{Error: "full"}, Forward: []Forward{{}, {}}, LastError: &Error{},
	}
	scrape := func() string { return r.do(http.MethodGet, "http://localhost/metrics", "").Body.String() }
	before := strings.Count(scrape(), "\nwmbridge_")
	var players []Player
	for i := range 100 {
		players = append(players, Player{Peer: Peer{Protocol: "rtsp", Agent: fmt.Sprint(i), Address: fmt.Sprint(i)}, Slow: i < 2})
	}
	r.point.SetPlayers(players)
	text := scrape()
	if after := strings.Count(text, "\nwmbridge_"); after != before {
		t.Errorf("there are %d series, and without players %d", after, before)
	}
	const label = `point="a\"} 1\\"`
	for _, want := range []string{
		"wmbridge_players{" + label + `,protocol="rtsp"} 100`, "wmbridge_slow_players{" + label + "} 2", "wmbridge_source_bytes_total{" + label + "} 1234",
		`plugin_running{index="1"`, `name="peak",plugin="x.wasm",` + label + "} -3", "wmbridge_recording_failed{" + label + "} 1", "\ngo_goroutines ",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("promlint finds %v and %v", problems, err)
	}
	docs, err := os.ReadFile("../../../docs/reference/admin.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range regexp.MustCompile(`# TYPE wmbridge_(\w+)`).FindAllStringSubmatch(text, -1) {
		if !strings.Contains(string(docs), "`"+m[1]+"`") {
			t.Errorf("docs/reference/admin.md lacks %s", m[1])
		}
	}
}
