package grammar

import (
	"errors"
	"strings"
	"testing"
)

func TestAGrammarHas30000WordsTextsAndElements(t *testing.T) {
	most := strings.Repeat("<item>a</item>", 10_000)
	for rule, want := range map[string]error{most: nil, most + "<item/>": errTooLarge} {
		if _, err := Compile([]byte("<grammar><rule id='r'>" + rule + "</rule></grammar>")); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
