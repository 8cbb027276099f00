package speechserver

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	espeakWordsPerMinute         = 175
	espeakSlowest, espeakFastest = 0.5, 2.5
)

// espeakBrackets replaces square brackets, since "[[" starts phoneme input and
// no option turns that off. The other special inputs are harmless: commands
// start with a control character, and markup needs -m.
var espeakBrackets = strings.NewReplacer("[", "(", "]", ")")

type espeak struct {
	command
	voices []espeakVoice
	voice  espeakVoice
}

type espeakVoice struct {
	language, name, file string
	// ranks says how well the voice suits each language, lower being better.
	ranks map[string]int
}

func newESpeak(path, voice string) (*espeak, error) {
	e := &espeak{command: newCommand(path)}
	list, err := e.run(context.Background(), "", "--voices")
	if err != nil {
		return nil, err
	}
	e.voices = parseESpeakVoices(string(list))
	if e.voice, err = e.named(cmp.Or(voice, "en-us")); err != nil {
		return nil, fmt.Errorf("speech.synthesizer.voice: %w", err)
	}
	return e, nil
}

var otherLanguage = regexp.MustCompile(`\(([\w-]+) (\d+)\)`)

// parseESpeakVoices reads rows such as "2 en-us --/M English_(America) gmw/en-US (en 3)".
func parseESpeakVoices(list string) []espeakVoice {
	var voices []espeakVoice
	for row := range strings.Lines(list) {
		columns := strings.Fields(row)
		if len(columns) < 5 || columns[0] == "Pty" {
			continue
		}
		v := espeakVoice{language: strings.ToLower(columns[1]), name: columns[3], file: columns[4], ranks: map[string]int{}}
		for _, m := range otherLanguage.FindAllStringSubmatch(row, -1) {
			v.ranks[strings.ToLower(m[1])], _ = strconv.Atoi(m[2]) // the pattern admits only digits
		}
		v.ranks[v.language] = 0
		if v.language == "cmn-latn-pinyin" {
			// The plain cmn of espeak-ng 1.51 turns Chinese into Pinyin, and reads that as English.
			v.ranks["zh"], v.ranks["zh-cmn"] = 0, 0
		}
		voices = append(voices, v)
	}
	return voices
}

func (e *espeak) named(name string) (espeakVoice, error) {
	for _, v := range e.voices {
		if strings.EqualFold(name, v.language) || strings.EqualFold(name, v.name) {
			return v, nil
		}
	}
	return espeakVoice{}, fmt.Errorf(`voice %q is %w: "espeak-ng --voices" lists them`, name, mrcp.ErrUnsupported)
}

// forLanguage returns the best voice for a language tag, by the lookup of RFC
// 4647 3.4. The configured voice is preferred if it speaks the language.
func (e *espeak) forLanguage(tag string) (espeakVoice, error) {
	for want := strings.ToLower(tag); want != ""; want = want[:max(strings.LastIndex(want, "-"), 0)] {
		if _, ok := e.voice.ranks[want]; ok {
			return e.voice, nil
		}
		var best espeakVoice
		for _, v := range e.voices {
			if rank, ok := v.ranks[want]; ok && (best.file == "" || rank < best.ranks[want]) {
				best = v
			}
		}
		if best.file != "" {
			return best, nil
		}
	}
	return espeakVoice{}, fmt.Errorf("language %q is %w by espeak-ng", tag, mrcp.ErrUnsupported)
}

func (e *espeak) CheckLanguage(tag string) error {
	_, err := e.forLanguage(tag)
	return err
}

func (e *espeak) CheckVoice(name string) error {
	_, err := e.named(name)
	return err
}

func (e *espeak) choose(s mrcp.Speech) (espeakVoice, error) {
	switch {
	case s.Voice != "":
		return e.named(s.Voice)
	case s.Language != "":
		return e.forLanguage(s.Language)
	}
	return e.voice, nil
}

func (e *espeak) Synthesize(ctx context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	voice, err := e.choose(s)
	if err = cmp.Or(err, checkSpeed(s.Speed, espeakSlowest, espeakFastest)); err != nil {
		return mrcp.Audio{}, err
	}
	if !slices.ContainsFunc(splitByScript(s.Text), func(p passage) bool { return !voice.reads(p.script) }) {
		return e.speak(ctx, voice, s.Text, s.Speed)
	}
	return speakByScript(s.Text, func(p passage) (mrcp.Audio, error) { return e.speakPassage(ctx, voice, p, s.Speed) })
}

// reads reports whether v speaks a script, rather than naming its letters one by one.
// Voices of other scripts read Latin as English.
func (v espeakVoice) reads(script string) bool {
	return script == latin || scriptOfLanguage(v.language) == script
}

// speakPassage uses the preferred voice if that can read p, and else one that can.
func (e *espeak) speakPassage(ctx context.Context, voice espeakVoice, p passage, speed float64) (mrcp.Audio, error) {
	if p.script == han && voice.language == "ja" {
		p.script = kanji
	}
	if !voice.reads(p.script) {
		var err error
		if voice, err = e.forLanguage(p.likelyLanguage()); err != nil {
			return mrcp.Audio{}, fmt.Errorf("%s text is %w: espeak-ng has no voice that reads it; set speech.synthesizer.url to a server that has",
				p.script, mrcp.ErrUnsupported)
		}
	}
	return e.speak(ctx, voice, p.text, speed)
}

func (e *espeak) speak(ctx context.Context, voice espeakVoice, text string, speed float64) (mrcp.Audio, error) {
	text = oneLine(espeakBrackets.Replace(text))
	if text == "" {
		return silence, nil
	}
	wordsPerMinute := strconv.Itoa(int(espeakWordsPerMinute * cmp.Or(speed, 1)))
	// -b 1 is UTF-8.
	sound, err := e.run(ctx, text+"\n", "--stdin", "--stdout", "-b", "1", "-v", voice.file, "-s", wordsPerMinute)
	if err != nil {
		return mrcp.Audio{}, err
	}
	return readAudio("espeak-ng", sound)
}
