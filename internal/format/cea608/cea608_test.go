package cea608

import (
	"bytes"
	"math/bits"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWhatCannotBeShownDegradesVisibly(t *testing.T) {
	for text, want := range map[string]string{
		"Grüße, señor":   "Grüße, señor",
		"Dvořák’s Łódź":  "Dvorák's Lódz",
		"e\u0301 ﬁn… 5€": "é fin... 5EUR",
		"да 日本 🙂":        "██ ██ █",
		"a\x00\x14b":     "a██b",
	} {
		if got := string(Fold(text)); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestLinesBreakBetweenWords(t *testing.T) {
	var got []string
	for _, line := range Wrap([]rune("The council will now hear public comment " + strings.Repeat("x", 40))) {
		got = append(got, string(line))
	}
	if want := "The council will now hear public|comment|" + strings.Repeat("x", 32) + "|xxxxxxxx"; strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
}

func TestAnyTextMakesSoundUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, line := range Wrap(Fold(rapid.String().Draw(t, "text"))) {
			pairs := Line(line)
			for _, p := range pairs[6:] {
				if p[0] < 0x20 && (p[0] < 0x11 || p[0] > 0x13) && p != rollUp3 {
					t.Fatalf("%q holds the command %x", string(line), p)
				}
			}
			unit := SEI(pairs[:min(len(pairs), MaxPairs)])
			if len(line) > Columns || bytes.Contains(unit, []byte{0, 0}) || int(unit[2]) != len(unit)-4 {
				t.Fatalf("%q gives %x", string(line), unit)
			}
			for triple := unit[13 : len(unit)-2]; len(triple) > 0; triple = triple[3:] {
				if bits.OnesCount8(triple[1])%2+bits.OnesCount8(triple[2])%2 != 2 {
					t.Fatalf("%x lacks odd parity", triple[:3])
				}
			}
		}
	})
}
