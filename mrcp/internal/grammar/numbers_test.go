package grammar

import "testing"

func TestNumbersMatchInFiguresAndInWords(t *testing.T) {
	for _, c := range []struct {
		language, a, b string
		same           bool
	}{
		{"", "3", "Three.", true},
		{"en-GB", "room 21 please", "room twenty-one, please", true},
		{"en", "105", "one hundred and five", true},
		{"en", "105", "one oh five", true},
		{"en", "2,500", "two thousand five hundred", true},
		{"en", "007", "zero zero seven", true},
		{"en", "123", "1, 2, 3", true},
		{"en", "the 22nd", "the twenty second", true},
		{"en", "30th", "thirtieth", true},
		{"de-DE", "3", "Drei", true},
		{"de-DE", "12", "zwölf", true},
		{"en", "3", "four", false},
		{"en", "3rd", "three", false},
		{"en", "21", "twenty", false},
		{"en", "007", "seven", false},
		{"en", "2", "due", false},
		{"fi", "3", "three", false},
	} {
		for _, pair := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			g, err := compile(pair[0])
			if err != nil {
				t.Fatal(err)
			}
			if fit, err := g.In(c.language).Match(pair[1]); err != nil || fit.Full != c.same {
				t.Errorf("the grammar %q and the text %q: %+v, %v", pair[0], pair[1], fit, err)
			}
		}
	}
}
