package whisper

import (
	"regexp"
	"strings"
)

// stockKind says how likely it is that Whisper hallucinated a text.
type stockKind int

const (
	original stockKind = iota
	everyday           // often hallucinated, but also often said
	signOff            // often hallucinated, and seldom said
	credit             // a subtitler's credit, which is never said
)

// The phrases are written as [plain] returns them.
var (
	everydayPhrases = []string{
		"thank you", "thank you very much", "thank you so much", "thanks", "bye", "okay", "oh", "so", "the end",
		"danke", "vielen dank", "tschüss", "merci", "gracias", "grazie", "obrigado", "obrigada", "takk", "tack", "спасибо",
		"ありがとうございました", "おやすみなさい", "감사합니다", "谢谢", "謝謝", soundWords,
	}
	signOffPhrases = []string{
		"you", "(thanks|thank you)( so much| very much)? for (watching|listening)( this video)?", "(and )?(i ll )?see you (next time|in the next (one|video))",
		"(please |don t forget to )?(like and )?subscribe( to (my|our|the) channel)?",
		"(subtitles|subtitled|captions|captioning|transcription|transcribed) by( [^ ]+){1,3}",
		"(danke|vielen dank) für ?s zuschauen", "bis zum nächsten mal", "merci d avoir regardé( cette vidéo)?", "abonnez vous",
		"gracias por ver( el v[ií]deo)?", "suscríbete( al canal)?", "grazie per la visione", "obrigad[oa] por assistir",
		"bedankt voor het kijken", "takk for at du så (på|med)", "tack för att du tittade", "dziękuj(ę|emy) za (uwagę|oglądanie)",
		"продолжение следует", "спасибо за просмотр", "дякую за перегляд", "abone olmayı unutmayın", "izlediğiniz için teşekkür ederim",
		"ご視聴ありがとうございました", "次の動画でお会いしましょう", "시청해 ?주셔서 감사합니다", "谢谢观看", "謝謝觀看", "اشتركوا في القناة",
	}
	creditPhrases = []string{
		"(subtitles|sous titres|untertitel|subtítulos|sottotitoli|legendas|ondertitel|napisy|字幕).* ?amara org.{0,20}",
		"untertitel(ung)? (im auftrag )?(des|der|von) (zdf|ard|wdr|swr|ndr|br)( für funk)?( \\d+)?", "copyright (wdr|swr|ndr|zdf) \\d+",
		"sous titrage (société radio canada|st \\d+|fr \\d+|mfp)", "(norske )?(undertekster|tekstet|teksting) av( [^ ]+){1,4}",
		"субтитры (сделал|делал|создавал|подготовил)а?( [^ ]+){1,3}", "редактор субтитров( [^ ]+){1,6}", "altyazı m k", "ترجمة نانسي قنقر",
	}

	allEveryday = madeOf(everydayPhrases)
	allSignOffs = madeOf(everydayPhrases, signOffPhrases)
	allCredits  = madeOf(everydayPhrases, signOffPhrases, creditPhrases)
)

// madeOf matches a text that has nothing but the phrases, which Whisper often repeats.
func madeOf(lists ...[]string) *regexp.Regexp {
	var alternatives []string
	for _, phrases := range lists {
		alternatives = append(alternatives, phrases...)
	}
	return regexp.MustCompile(`^((` + strings.Join(alternatives, "|") + `)( |$))+$`)
}

// stockKindOf classifies text as a whole. A stock phrase among other words
// counts as really said.
func stockKindOf(text string) stockKind {
	text = plain(text)
	switch {
	case allEveryday.MatchString(text):
		return everyday
	case allSignOffs.MatchString(text):
		return signOff
	case allCredits.MatchString(text):
		return credit
	}
	return original
}
