//go:build slow

package speechserver

import (
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAGrammarGuidesPocketSphinxWithoutForcingAMatch(t *testing.T) {
	const digits = "<one-of><item>one</item><item>two</item><item>three</item></one-of>"
	c := only(config.Recognizer{Engine: config.SpeechPocketSphinx}, config.Synthesizer{Engine: config.SpeechFlite})
	open(t, c, mrcp.SpeechRecog)
	flite := synthesizerOf(t, c.Synthesizer)
	eachVersion(t, c, func(t *testing.T, s *mrcp.Session) {
		for _, tc := range []struct{ rule, said, want string }{
			// No free transcript would choose these spellings.
			{"<one-of><item>knight</item><item>rook</item></one-of> <one-of><item>won</item><item>lost</item></one-of>", "night one", "knight won"},
			{digits, "one", "one"},
			{digits, "no", ""},
			{digits, "operator please", ""},
			{"room <one-of><item>3</item><item>21</item></one-of>", "room twenty one", "room twenty one"},
			{"<item repeat='1-'>" + digits + "</item> <item repeat='0-1'>o'clock</item>", "three one two o'clock", "three one two o'clock"},
			{"<one-of><item>xqzzyv</item><item>c++</item><item>café</item></one-of>", "cafe", "café"},
			{"<ruleref special='GARBAGE'/> five minutes", sentence, "the meeting will start in five minutes"},
		} {
			request := mrcp.Recognition{GrammarType: "application/srgs+xml", Grammar: "<grammar root='r'><rule id='r'>" + tc.rule + "</rule></grammar>"}
			if got, err := recognizeOver(t, s, request, say(t, flite, mrcp.Speech{Text: tc.said})); err != nil || got.Text != tc.want {
				t.Errorf("%q gives %+v and %v, want %q", tc.said, got, err, tc.want)
			}
		}
	})
}
