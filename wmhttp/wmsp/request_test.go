package wmsp

import (
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestTokensAreFoundHoweverTheyAreSpreadOverHeaders(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.MapOf(rapid.StringMatching(`[a-z-]{1,12}`), rapid.StringMatching(`[a-z0-9:=,]{0,12}`)).Draw(t, "tokens")
		between, text := rapid.SampledFrom([]string{",", " ,\t", "\n"}).Draw(t, "between"), ""
		for name, value := range want {
			if strings.Contains(value, ",") {
				value = `"` + value + `"`
			}
			text += strings.ToUpper(name) + "=" + value + between
		}
		if got := parsePragma(strings.Split(text, "\n")); !maps.Equal(got, pragma(want)) {
			t.Fatalf("%q gave %q", text, got)
		}
	})
}

func TestFullListOfStreamsIsUnderstoodInHexAndInDecimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		verb := rapid.SampledFrom([]string{"%x", "%X", "%d"}).Draw(t, "base")
		format, want, entries := &bridge.Format{}, selection{}, ""
		for _, id := range rapid.SliceOfNDistinct(rapid.IntRange(1, 127), 1, 20, rapid.ID).Draw(t, "streams") {
			level := thinning(rapid.IntRange(0, 2).Draw(t, "thinning"))
			format.Tracks = append(format.Tracks, bridge.Track{ID: id})
			entries += fmt.Sprintf("ffff:"+verb+":%d ", id, level)
			if level != noFrames {
				want[id] = level
			}
		}
		if got, err := selectStreams(request{pragma: pragma{switchEntry: entries}}, format); err != nil || !maps.Equal(got, want) {
			t.Fatalf("%q gave %v and %v", entries, got, err)
		}
	})
}

func FuzzRequest(f *testing.F) {
	f.Add("NSPlayer/4.1.0.3856", "no-cache,xPlayStrm=1,stream-time=0Connection: Close\nstream-switch-entry=ffff:1:0 1:a:1 ")
	f.Add("NSServer/4.1", `client-id=4294967296,features="a,b"`)
	format := &bridge.Format{Tracks: []bridge.Track{{ID: 1}, {ID: 10}, {ID: 16}}}
	f.Fuzz(func(t *testing.T, agent, tokens string) {
		r := &http.Request{Method: http.MethodGet, Header: http.Header{"User-Agent": {agent}, "Pragma": strings.Split(tokens, "\n")}}
		req, ok := parseRequest(r)
		if ok != IsRequest(r) || req.kind == kindPlay && !strings.Contains(strings.ToLower(tokens), "xplaystrm") {
			t.Fatalf("got %+v and %t", req, ok)
		}
		s, _ := selectStreams(req, format)
		for id, level := range s {
			if _, ok := format.Track(id); !ok || level >= noFrames {
				t.Fatalf("stream %d is selected at level %d", id, level)
			}
		}
	})
}
