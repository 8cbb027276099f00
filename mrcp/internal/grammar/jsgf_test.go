package grammar

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// phraseOf returns the one rule of a guide, or "" if there is no guide.
func phraseOf(grammars ...*Grammar) string {
	guide, _ := NewGuide(grammars...)
	_, rule, _ := strings.Cut(guide.JSGF, "public <phrase> = ")
	return strings.TrimSuffix(rule, ";\n")
}

func TestAGuideHasTheSamePhrasesAsItsGrammar(t *testing.T) {
	toPattern := strings.NewReplacer("a", "a ", "b", "b ", " ", "", "[", "(", "]", ")?")
	rapid.Check(t, func(t *rapid.T) {
		srgs, pattern := expression(t, 3)
		g, err := compile(srgs)
		if err != nil {
			t.Fatal(err)
		}
		want, got := regexp.MustCompile("^"+pattern+"$"), regexp.MustCompile("^"+toPattern.Replace(phraseOf(g))+"$")
		for _, text := range rapid.SliceOfN(rapid.StringMatching("([ab] ){1,5}"), 20, 20).Draw(t, "texts") {
			if got.MatchString(text) != want.MatchString(text) {
				t.Fatal(pattern, phraseOf(g), text)
			}
		}
	})
}

func TestAGuideHoldsOnlyWordsThatCanBeSaid(t *testing.T) {
	for rule, want := range map[string]string{
		"To <ruleref uri='#city'/> at 3 O’Clock":                                "to new york at three o'clock",
		"<one-of><item>a|b=c+</item><item>d</item><item/></one-of>":             "[d]",
		"<ruleref special='GARBAGE'/> a <item repeat='0-1'><one-of/></item>":    "a",
		"a <ruleref special='VOID'/>":                                           "",
		"<item repeat='1000'><item repeat='1000'>far too large</item></item>":   "",
		"<item repeat='1000'>" + strings.Repeat("a", maxGuideNodes) + "</item>": "",
	} {
		g, err := compile(rule)
		if err != nil {
			t.Fatal(err)
		}
		if got := phraseOf(g); got != want {
			t.Errorf("%.80s gives %.80q, want %q", rule, got, want)
		}
	}
}

func TestAGuideJoinsTheSpeechGrammarsAheadOfDictation(t *testing.T) {
	yes, _ := compile("yes")
	no, _ := compile("no no")
	keys, _ := Builtin("builtin:dtmf/digits")
	dictation, _ := Builtin("builtin:speech/transcribe")
	if guide, _ := NewGuide(yes, keys, no); phraseOf(yes, keys, no) != "(yes | no no)" || fmt.Sprint(guide.Words) != "[no yes]" {
		t.Errorf("got %+v", guide)
	}
	if before, after := phraseOf(yes, dictation, no), phraseOf(dictation, yes); before != "yes" || after != "" {
		t.Errorf("got %q and %q", before, after)
	}
}
