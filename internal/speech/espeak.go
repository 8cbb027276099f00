package speech

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp"
)

const espeakWordsPerMinute = 175

// espeakBrackets undoes "[[", which starts phonemes, and which no option turns
// off. Commands start with a control character, and markup needs -m.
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

// speaking returns the best voice for a language, by the lookup of RFC 4647 3.4.
// The configured voice wins wherever it suits.
func (e *espeak) speaking(tag string) (espeakVoice, error) {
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
	_, err := e.speaking(tag)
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
		return e.speaking(s.Language)
	}
	return e.voice, nil
}

func (e *espeak) Synthesize(ctx context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	voice, err := e.choose(s)
	if err = cmp.Or(err, checkSpeed(s.Speed, 0.5, 2.5)); err != nil {
		return mrcp.Audio{}, err
	}
	text := oneLine(espeakBrackets.Replace(s.Text))
	if text == "" {
		return silence, nil
	}
	speed := strconv.Itoa(int(espeakWordsPerMinute * cmp.Or(s.Speed, 1)))
	// -b 1 is UTF-8.
	sound, err := e.run(ctx, text+"\n", "--stdin", "--stdout", "-b", "1", "-v", voice.file, "-s", speed)
	if err != nil {
		return mrcp.Audio{}, err
	}
	return readSound("espeak-ng", sound)
}
