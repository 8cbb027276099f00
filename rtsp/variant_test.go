package rtsp

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
)

const variantQuery = "?rendition=360p&audio=opus"

func TestAVariantLastsFromDescribeToPlayHoweverAPlayerJoinsURLs(t *testing.T) {
	for player, c := range map[string]struct{ describe, setup, play string }{
		"after the query":   {"/live" + variantQuery, "/live" + variantQuery + "/trackID=0", "/live" + variantQuery + "/"},
		"before the query":  {"/live" + variantQuery, "/live/trackID=0" + variantQuery, "/live/" + variantQuery},
		"without the query": {"/live" + variantQuery, "/live/trackID=0", "/live/"},
		"track by track":    {"/live" + variantQuery, "/live" + variantQuery + "/trackID=0", "/live" + variantQuery + "/trackID=0"},
		"in upper case":     {"/live?Audio=OPUS&other=1&rendition=360P", "/live" + variantQuery + "/trackID=0", "/live"},
		"after another":     {"/live", "/live" + variantQuery + "/trackID=0", "/live"},
		"with no DESCRIBE":  {"", "/live" + variantQuery + "/trackID=0", "/live"},
		"SAT>IP":            {"", "/live" + variantQuery, "/stream=1"},
	} {
		t.Run(player, func(t *testing.T) {
			f := newFixture(t, nil, videoTrack)
			f.variant.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack}})
			client := dialRaw(t, f)
			for _, step := range [][2]string{{"DESCRIBE", c.describe}, {"SETUP", c.setup}, {"PLAY", c.play}} {
				if step[1] == "" {
					continue
				}
				if answer := client.ask(t, step[0], step[1], interleaved); !strings.HasPrefix(answer, "RTSP/1.0 200") {
					t.Fatalf("%s got %s", step, answer)
				}
			}
			if variant, main := len(f.variant.Readers()), len(f.stream.Readers()); variant != 1 || main != 0 {
				t.Errorf("the variant has %d readers, and the main stream %d", variant, main)
			}
		})
	}
}

func TestATracksURLIsTheSameByConcatenationAndByRFC3986(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.variant.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack}})
	answer := dialRaw(t, f).ask(t, "DESCRIBE", "/live"+variantQuery, "")
	m := regexp.MustCompile(`(?s)Content-Base: (\S+).*a=control:(\S+)`).FindStringSubmatch(answer)
	if m == nil {
		t.Fatalf("the answer is %s", answer)
	}
	want := f.url + "/trackID=0" + variantQuery
	contentBase, _ := url.Parse(m[1])
	if resolved, err := contentBase.Parse(m[2]); err != nil || resolved.String() != want || m[1]+m[2] != want {
		t.Errorf("the base is %s, and the track is %s", m[1], m[2])
	}
}

func TestAnUnknownVariantOrASecondOneIsRefused(t *testing.T) {
	f := newFixture(t, nil, videoTrack, audioTrack)
	f.variant.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack, audioTrack}})
	c := dialRaw(t, f)
	answer := c.ask(t, "DESCRIBE", "/live?rendition=1p%0D%0AX:%201", "")
	if !strings.HasPrefix(answer, `RTSP/1.0 404 no such variant: {"1p`) || strings.Contains(answer, "\nx:") {
		t.Errorf("an unknown rendition got %s", answer)
	}
	c.ask(t, "SETUP", "/live/trackID=0", interleaved)
	if answer := c.ask(t, "SETUP", "/live/trackID=1"+variantQuery, "Transport: RTP/AVP/TCP;unicast\r\n"); !strings.HasPrefix(answer, "RTSP/1.0 400") {
		t.Errorf("a track of another variant got %s", answer)
	}
}

func FuzzVariant(f *testing.F) {
	f.Add("rendition=360p&audio=opus/trackID=1")
	f.Fuzz(func(t *testing.T, query string) {
		if v := variantOf(query); strings.Contains(v.Rendition+v.Audio, "/") {
			t.Errorf("%q is read as %+v", query, v)
		}
	})
}
