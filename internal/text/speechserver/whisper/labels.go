package whisper

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// soundWords are the words that labels are most often made of.
const soundWords = `music|musik|musique|música|musica|muziek|musikk|musiikki|muzyka|müzik|музыка|музика|音楽|音乐|音樂|음악|` +
	`applause|applauds|applauding|applaus|applaudissements|aplausos|applausi|аплодисменты|拍手|掌声|박수|` +
	`laughter|laughs|laughing|chuckles|lachen|gelächter|rires|risas|смех|笑|` +
	`silence|stille|silencio|тишина|blank audio|inaudible|indistinct|crosstalk|noise|static|` +
	`beep|beeps|beeping|coughs|coughing|sighs|clears throat|cheering|ringing`

var (
	// notes matches the musical notes that mark music or enclose lyrics.
	notes = regexp.MustCompile(`[♩♪♫♬🎵🎶]\x{FE0F}?`)
	// bracketed matches brackets that always hold a label. The end of the text
	// may truncate it.
	bracketed = regexp.MustCompile(`\[[^\]]*(\]|$)|【[^】]*】|［[^］]*］|\{[^}]*\}|<[\pL|][\pL\pM |_]*>`)
	// aside matches parentheses and asterisks, which may hold a label or a part
	// of a sentence. It does not match one that contains digits.
	aside      = regexp.MustCompile(`[(（][^()（）\d]{2,}[)）]|[(（]笑[)）]|\*+ ?\pL[\pL\pM ,'’-]+\*+`)
	namesSound = regexp.MustCompile(`(^| )(` + soundWords + `)( |$)`)
	onlySounds = regexp.MustCompile(`^((` + soundWords + `)( playing)?( |$))+$`)
)

// withoutLabels removes labels such as [Music], (upbeat music), *Musik* and ♪♪.
func withoutLabels(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	text = notes.ReplaceAllString(bracketed.ReplaceAllString(text, " "), " ")
	var kept strings.Builder
	next := 0
	for _, span := range aside.FindAllStringIndex(text, -1) {
		kept.WriteString(text[next:span[0]])
		if found := text[span[0]:span[1]]; endsInsideSentence(kept.String()) && !namesSound.MatchString(plain(found)) {
			kept.WriteString(found)
		} else {
			kept.WriteByte(' ')
		}
		next = span[1]
	}
	return strings.Join(strings.Fields(kept.String()+text[next:]), " ")
}

func endsInsideSentence(text string) bool {
	last, size := utf8.DecodeLastRuneInString(strings.TrimRight(text, ` "”»->`))
	return size > 0 && !unicode.Is(unicode.Sentence_Terminal, last) && last != '…'
}

// isBareLabel reports whether text is a label without its brackets, as Whisper writes
// it when those are suppressed. A word that was spoken gets a full stop or the like.
func isBareLabel(text string) bool {
	return endsInsideSentence(text) && onlySounds.MatchString(plain(text))
}
