package ssml

import (
	"flag"
	"fmt"
	"html"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func (s *Script) describe() string {
	var parts []string
	for _, g := range s.Segments {
		part := fmt.Sprint(g.Paragraph, ".", g.Sentence, " ", g.Text, g.Mark)
		if g.Pause > 0 {
			part += g.Pause.String()
		} else if g.Text != "" && g.Style != (Style{Speed: 1, Gain: 1}) {
			part += fmt.Sprint(g.Style)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "|")
}

func TestMarkupBecomesSentencesPausesAndMarks(t *testing.T) {
	for body, want := range map[string]string{
		"Dr. No left at 3 p.m. today. Why?":                                                   "0.0 Dr. No left at 3 p.m. today.|0.1 Why?",
		"<paragraph><sentence>a</sentence><s>b</s></paragraph><p>c</p>":                       "0.0 a|0.1 b|1.2 c",
		"a<break time='1.5s'/><mark name='m'/>b":                                              "0.0 a|0.0 1.5s|0.0 m|0.0 b",
		"<sub alias='World Wide'>WW</sub> <say-as type='x'>Web</say-as>":                      "0.0 World Wide Web",
		"<audio src='file:x'><desc>no</desc>beep</audio>":                                     "0.0 beep",
		"<voice name='v' xml:lang='de'><prosody rate='-20%' volume='50'>a</prosody></voice>.": "0.0 a{v de 0.8 0.5}",
		"<audio src='file:x'/>":                                                               "is not fetched",
		"<break time='2h'/>":                                                                  "a time of up to",
		"<prosody rate='NaN'/>":                                                               "is not a rate",
		"&undeclared;":                                                                        "invalid character entity",
		strings.Repeat("<s>", 100):                                                            "nest over",
		strings.Repeat("a! ", 10001):                                                          "over 10000",
	} {
		var s Script
		if err := s.AddMarkup([]byte("<speak>" + body + "</speak>")); err != nil {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%.80s: %v", body, err)
			}
		} else if got := s.describe(); got != want || s.Ignored {
			t.Errorf("%.80s: %s", body, got)
		}
	}
}

func TestNoWordIsLostOrChanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.StringMatching(`[a-zé][a-z<&]{0,30}[.!,]?`), 0, 200).Draw(t, "words"), " ")
		var plain, markup Script
		if plain.AddText(text) != nil || markup.AddMarkup([]byte("<speak>"+html.EscapeString(text)+"</speak>")) != nil {
			t.Fatal("refused")
		}
		var pieces []string
		for _, g := range plain.Segments {
			pieces = append(pieces, g.Text)
		}
		if strings.Join(pieces, " ") != text || plain.describe() != markup.describe() {
			t.Fatal(plain.describe(), markup.describe())
		}
	})
}

func FuzzMarkup(f *testing.F) {
	f.Add("<speak><p>One. <prosody volume='+6dB'>Two</prosody><break/></p></speak>")
	f.Add("<speak>" + strings.Repeat("語", 300) + "</speak>")
	f.Fuzz(func(t *testing.T, document string) {
		var s Script
		_ = s.AddMarkup([]byte(document))
		_ = s.AddText(strings.ToValidUTF8(document, ""))
		for _, g := range s.Segments {
			if len(g.Text) > maxSentence+utf8.UTFMax || !utf8.ValidString(g.Text) || g.Pause > maxBreak {
				t.Fatal(g)
			}
		}
	})
}
