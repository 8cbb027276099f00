package nlsml

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func TestResultsSurviveWritingAndReading(t *testing.T) {
	words := rapid.StringMatching(`[!-~é]{1,8}( [!-~é]{1,8}){0,3}`)
	rapid.Check(t, func(t *rapid.T) {
		r := Result{
			Text: words.Draw(t, "text"), Instance: words.Draw(t, "instance"), Grammar: words.Draw(t, "grammar"),
			Confidence: float64(rapid.IntRange(0, 100).Draw(t, "confidence")) / 100, DTMF: rapid.Bool().Draw(t, "dtmf"),
		}
		version := rapid.IntRange(1, 2).Draw(t, "version")
		if got, err := Parse(r.Marshal(version), version); err != nil || got != r {
			t.Fatal(got, err)
		}
	})
}

func TestOtherServersResultsAreRead(t *testing.T) {
	for document, want := range map[string]Result{
		`<n:result xmlns:n="urn:x" grammar="g"><n:interpretation><n:input confidence="80"><n:input>a</n:input><n:input>b</n:input></n:input></n:interpretation></n:result>`: {Text: "a b", Grammar: "g", Confidence: 0.8},
		"<?xml version='1.0' encoding='ISO-8859-1'?><result><interpretation><input>\xe9</input></interpretation></result>":                                                  {Text: "é"},
		"<result><interpretation><input><nomatch>mumble</nomatch></input></interpretation></result>":                                                                        {},
	} {
		if got, err := Parse([]byte(document), 2); err != nil || got != want {
			t.Errorf("%s: %+v, %v", document, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Result{Text: "a", Confidence: 0.5}.Marshal(2))
	f.Fuzz(func(t *testing.T, b []byte) {
		if r, _ := Parse(b, 1); !(r.Confidence >= 0 && r.Confidence <= 1) {
			t.Fatal(r)
		}
	})
}
