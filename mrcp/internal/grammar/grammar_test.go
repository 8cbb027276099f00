package grammar

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func compile(rule string) (*Grammar, error) {
	return Compile([]byte("<grammar root='r'><rule id='r'>" + rule + "</rule><rule id='city'>New York</rule></grammar>"))
}

// expression draws an expansion, and the regular expression that means the same.
func expression(t *rapid.T, depth int) (srgs, pattern string) {
	if depth == 0 {
		w := rapid.SampledFrom([]string{"a ", "b "}).Draw(t, "word")
		return w, w
	}
	a, pa := expression(t, depth-1)
	b, pb := expression(t, rapid.IntRange(0, depth-1).Draw(t, "depth"))
	if form := rapid.SampledFrom([]string{"", "|", "0-1", "2", "1-", "0-", "2-3"}).Draw(t, "form"); form == "|" {
		return "<one-of><item>" + a + "</item><item>" + b + "</item></one-of>", "(" + pa + "|" + pb + ")"
	} else if form != "" {
		return "<item repeat='" + form + "'>" + a + "</item>", "((" + pa + "){" + strings.Replace(form, "-", ",", 1) + "})"
	}
	return a + b, pa + pb
}

func TestMatchingAgreesWithRegularExpressions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		srgs, pattern := expression(t, 3)
		g, err := compile(srgs)
		if err != nil {
			t.Fatal(err)
		}
		for _, text := range rapid.SliceOfN(rapid.StringMatching("([ab] ){1,5}"), 20, 20).Draw(t, "texts") {
			if fit, err := g.Match(text); err != nil || fit.Full != regexp.MustCompile("^"+pattern+"$").MatchString(text) {
				t.Fatal(pattern, text, fit, err)
			}
		}
	})
}

func TestTranscriptsMatchWhateverTheirCaseAndPunctuation(t *testing.T) {
	g, err := compile("to <ruleref uri='#city'/> <item repeat='0-1'>please</item>")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]Fit{"To New York, please.": {Full: true}, "to new york": {true, true}, "to new": {More: true}, "to Oslo": {}, "": {}} {
		if fit, err := g.Match(text); err != nil || fit != want {
			t.Errorf("%q: %+v, %v", text, fit, err)
		}
	}
}

func TestWhatCannotBeHonouredIsRefused(t *testing.T) {
	for rule, want := range map[string]string{
		"a<tag>out=1</tag>": "<tag> is not supported", "a<ruleref uri='#r'/>": "recursive", "<ruleref uri='other.grxml'/>": "not fetched",
		"<ruleref uri='#x'/>": "no rule", "<item repeat='3-2'>a</item>": "not a repeat",
	} {
		if _, err := compile(rule); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", rule, err)
		}
	}
	for _, uri := range []string{"builtin:grammar/date", "builtin:dtmf/digits?length=0", "builtin:speech/transcribe?x=1"} {
		if _, err := Builtin(uri); err == nil {
			t.Errorf("%s was taken", uri)
		}
	}
}

func TestAnExplosiveGrammarRunsOutOfSteps(t *testing.T) {
	document := "<grammar root='r40'><rule id='r0'><ruleref special='NULL'/></rule>"
	for i := range 40 {
		document += fmt.Sprintf("<rule id='r%d'><ruleref uri='#r%d'/><ruleref uri='#r%[2]d'/></rule>", i+1, i)
	}
	g, err := Compile([]byte(document + "</grammar>"))
	if err == nil {
		_, err = g.Match("a")
	}
	if !strings.Contains(fmt.Sprint(err), "steps") {
		t.Fatal(err)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add("<one-of><item repeat='0-'>a<ruleref special='GARBAGE'/></item></one-of>", "a b")
	f.Fuzz(func(t *testing.T, rule, text string) {
		if g, err := compile(rule); err == nil {
			if fit, _ := g.Match(text); fit.Full && strings.TrimSpace(text) == "" {
				t.Fatal("silence matched")
			}
			if phrase := phraseOf(g); strings.ContainsAny(phrase, "<>;=/{}\"\n") {
				t.Fatalf("the guide has JSGF of the client's: %s", phrase)
			}
		}
	})
}
