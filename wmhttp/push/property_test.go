package push

import (
	"bytes"
	"flag"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// check runs a property from a fixed seed, unless -rapid.seed gives another.
func check(t *testing.T, property func(*rapid.T)) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		must(t, seed.Value.Set("1"))
	}
	rapid.Check(t, property)
}

func TestAnySplitIntoRequestsAndSegmentsDeliversTheSameFrames(t *testing.T) {
	check(t, func(rt *rapid.T) {
		// A pipe hands over each write by itself, where TCP might join them.
		r := newPipeRig(t, ServerOptions{})
		defer r.server.Close()
		frames := r.watch("live")
		want := rapid.SliceOfN(rapid.StringMatching(`[a-z$]{1,170}`), 1, 20).Draw(rt, "frames")
		packets := []string{headerPacket}
		for n, text := range want {
			packets = append(packets, rapid.SampledFrom([][]string{nil, nil, {framed("F", "$E")}, {entryEnd, changePacket}}).Draw(rt, "extra")...)
			packets = append(packets, data(n, text))
		}
		packets = append(packets, lastEnd)

		e, id := r.session()
		for len(packets) > 0 {
			n := rapid.IntRange(1, len(packets)).Draw(rt, "packets")
			body := strings.Join(packets[:n], "")
			packets = packets[n:]
			wire := startRequest(id, body)
			if rapid.Bool().Draw(rt, "chunked") {
				cut := rapid.IntRange(1, len(body)-1).Draw(rt, "chunk")
				wire = chunked(startHead(id, 0), body[:cut], body[cut:], "")
			}
			if rapid.Bool().Draw(rt, "reconnect") {
				e.Close()
				e = r.dial()
			}
			for wire != "" {
				size := rapid.IntRange(1, len(wire)).Draw(rt, "segment")
				e.send(wire[:size])
				wire = wire[size:]
			}
			e.expect(204)
		}
		e.Close()
		if got := readFrames(testkit.Context(t), frames, len(want)); !slices.Equal(got, want) || r.failed() != "" {
			rt.Fatalf("got %q, with the failures %q", got, r.failed())
		}
	})
}

func TestFillerEndsARequestExactly(t *testing.T) {
	check(t, func(t *rapid.T) {
		left := rapid.Int64Range(0, 2).Draw(t, "whole")*maxFillerSize + rapid.Int64Range(0, 300).Draw(t, "rest")
		for left = max(left, 4); left != 0; {
			f := filler(left)
			kind, body, err := framing.NewReader(bytes.NewReader(f)).Read()
			if left -= int64(len(f)); err != nil || kind != framing.Filler || len(body) != len(f)-4 || len(body) > 65531 || left < 0 {
				t.Fatalf("a filler of %d bytes leaves %d (%v)", len(f), left, err)
			}
		}
	})
}

func TestSetupBodySurvivesARoundTrip(t *testing.T) {
	check(t, func(t *rapid.T) {
		want := Setup{
			Template:    rapid.StringMatching(`([\pL"%:? ]{1,9}(/[\pL#+]{1,9})?)?`).Draw(t, "template"),
			AutoDestroy: rapid.Bool().Draw(t, "destroy"),
		}
		if got, err := parseSetup(want.body()); got != want || err != nil {
			t.Fatalf("%q gives %+v and %v", want.body(), got, err)
		}
	})
}

func TestIDIsFoundAmongAnyCookies(t *testing.T) {
	check(t, func(t *rapid.T) {
		id := rapid.StringMatching(`\w{1,52}`).Draw(t, "id")
		cookies := append(rapid.SliceOf(rapid.StringMatching(`\w{1,9}=[\w=-]{0,9}`)).Draw(t, "others"), "push-id="+id)
		header := strings.Join(rapid.Permutation(cookies).Draw(t, "order"), rapid.SampledFrom([]string{";", "; ", ", "}).Draw(t, "between"))
		if got := pushIDs([]string{header}); !slices.Equal(got, []string{id}) {
			t.Fatalf("%q gives %q", header, got)
		}
	})
}

func TestOnlyItsOwnUnchangedIDsAreKnownToAServer(t *testing.T) {
	m, other := newIDSigner(), newIDSigner()
	check(t, func(t *rapid.T) {
		id := m.issue()
		changed := []byte(id)
		changed[rapid.IntRange(0, len(id)-1).Draw(t, "at")] ^= rapid.ByteMin(1).Draw(t, "bits")
		if !m.issued(id) || m.issued(string(changed)) || other.issued(id) || strings.ContainsFunc(id, notAlphanumeric) {
			t.Fatalf("%q or %q is misjudged", id, changed)
		}
	})
}

func notAlphanumeric(r rune) bool { return (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z') }

func TestMachineTakesExactlyTheGrammarOfARequest(t *testing.T) {
	grammar := regexp.MustCompile(`^F*(H([DCF]|1[1F]*C)*(1[1F]*)?(0F*)?)?$`)
	wire := map[rune]string{'H': headerPacket, 'D': data(0, "a"), 'C': changePacket, 'F': framed("F", ""), '1': entryEnd, '0': lastEnd}
	check(t, func(t *rapid.T) {
		letters := rapid.StringMatching(`H?[HDDCF10]{0,6}`).Draw(t, "packets")
		var m machine
		var err error
		for _, letter := range letters {
			if _, err = m.step(framing.Type(wire[letter][1]), []byte(wire[letter][4:])); err != nil {
				break
			}
		}
		if (err == nil) != grammar.MatchString(letters) {
			t.Fatalf("%s gives the error %v", letters, err)
		}
	})
}
