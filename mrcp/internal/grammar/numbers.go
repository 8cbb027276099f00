package grammar

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// smallNumbers holds the names of the numbers from 0 up, by language.
var smallNumbers = map[string][]string{
	"en": strings.Fields("zero one two three four five six seven eight nine ten eleven twelve " +
		"thirteen fourteen fifteen sixteen seventeen eighteen nineteen"),
	"de": strings.Fields("null eins zwei drei vier fünf sechs sieben acht neun zehn elf zwölf"),
	"es": strings.Fields("cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce"),
	"fr": strings.Fields("zéro un deux trois quatre cinq six sept huit neuf dix onze douze"),
	"it": strings.Fields("zero uno due tre quattro cinque sei sette otto nove dieci undici dodici"),
	"nl": strings.Fields("nul een twee drie vier vijf zes zeven acht negen tien elf twaalf"),
	"pt": strings.Fields("zero um dois três quatro cinco seis sete oito nove dez onze doze"),
	"ru": strings.Fields("ноль один два три четыре пять шесть семь восемь девять десять одиннадцать двенадцать"),
}

var (
	tens   = strings.Fields("twenty thirty forty fifty sixty seventy eighty ninety")
	scales = []struct {
		value int
		name  string
	}{{1e6, "million"}, {1000, "thousand"}, {100, "hundred"}}
	irregularOrdinals = map[string]string{
		"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth", "nine": "ninth", "twelve": "twelfth",
	}
	numeral = regexp.MustCompile(`^(\d{1,32})(st|nd|rd|th)?$`)
)

// readings returns the ways to write a token as words. The first is the token
// itself. Only a number in digits has more: read as a whole, and digit by digit.
func (g *Grammar) readings(token string) [][]string {
	all := [][]string{{token}}
	if g.DTMF || token[0] > '9' {
		return all
	}
	language, _, _ := strings.Cut(strings.ToLower(cmp.Or(g.Language, "en")), "-")
	parts, names := numeral.FindStringSubmatch(token), smallNumbers[language]
	if parts == nil || names == nil {
		return all
	}
	digits, isOrdinal := parts[1], parts[2] != ""
	n, err := strconv.Atoi(digits)
	whole := err == nil && n < 1e9 && strconv.Itoa(n) == digits
	switch {
	case isOrdinal && whole && language == "en":
		return append(all, ordinal(cardinal(n, false)))
	case isOrdinal:
		return all
	case whole && language == "en":
		all = append(all, cardinal(n, false), cardinal(n, true))
	case whole && n < len(names):
		all = append(all, []string{names[n]})
	}
	all = append(all, digitByDigit(digits, names[0], names))
	if language == "en" {
		all = append(all, digitByDigit(digits, "oh", names))
	}
	return slices.CompactFunc(all, slices.Equal)
}

func digitByDigit(digits, zero string, names []string) (words []string) {
	for _, digit := range digits {
		if digit == '0' {
			words = append(words, zero)
		} else {
			words = append(words, names[digit-'0'])
		}
	}
	return words
}

// cardinal spells n in English. The British way has an "and" before the tens.
func cardinal(n int, british bool) []string {
	for _, scale := range scales {
		if n < scale.value {
			continue
		}
		words, rest := append(cardinal(n/scale.value, british), scale.name), n%scale.value
		if rest == 0 {
			return words
		}
		if british && rest < 100 {
			words = append(words, "and")
		}
		return append(words, cardinal(rest, british)...)
	}
	small := smallNumbers["en"]
	switch {
	case n < len(small):
		return []string{small[n]}
	case n%10 == 0:
		return []string{tens[n/10-2]}
	}
	return []string{tens[n/10-2], small[n%10]}
}

// ordinal turns "twenty one" into "twenty first", in place.
func ordinal(words []string) []string {
	last := &words[len(words)-1]
	if stem, ok := strings.CutSuffix(*last, "y"); ok {
		*last = stem + "ieth"
	} else {
		*last = cmp.Or(irregularOrdinals[*last], *last+"th")
	}
	return words
}
