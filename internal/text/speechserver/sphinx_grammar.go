package speechserver

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

// A grammar search returns the nearest phrase whatever was said, so that "no"
// would be recognised as "one". To reject such speech, the grammar gets a phone
// loop as an alternative: any sequence of phones, with a penalty for each. The
// phones are words that begin with phonePrefix, which no word of a grammar does.
const (
	phones      = "AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH UH UW V W Y Z ZH"
	phonePrefix = "_"
	// phoneWeight is the penalty per phone. At 1e-15 phrases that were said are
	// rejected, and at 1e-22 about twice as many other words are accepted as a
	// phrase.
	phoneWeight = "1e-19"
	// unmatchable is a pronunciation that no speech matches, for words that must
	// be in the dictionary but have no real pronunciation.
	unmatchable = "ZH OY ZH OY ZH OY ZH OY ZH OY ZH OY"
)

// RecognizeGrammar returns the phrase that was said, or else a free transcript. That
// may still be the start of a phrase, or match a grammar that has GARBAGE.
func (s *sphinx) RecognizeGrammar(ctx context.Context, u mrcp.Utterance, g mrcp.Grammar) (mrcp.Result, error) {
	if err := s.CheckLanguage(u.Language); err != nil {
		return mrcp.Result{}, err
	}
	text, err := s.search(ctx, pcm.Resample(u.Samples, u.Rate, sphinxRate), g)
	if err != nil && ctx.Err() == nil {
		s.log.Warn("pocketsphinx could not use a grammar; transcribing without it", "error", err)
	}
	if text == "" || strings.Contains(text, phonePrefix) {
		return s.Recognize(ctx, u)
	}
	return mrcp.Result{Text: text}, nil
}

// search starts a new decoder for the grammar. It loads only the grammar's
// words, so this is faster than free dictation on a running decoder.
func (s *sphinx) search(ctx context.Context, samples []int16, g mrcp.Grammar) (string, error) {
	if err := s.semaphore.acquire(ctx); err != nil {
		return "", err
	}
	defer s.semaphore.release()
	dictionary, err := s.dictionary(g.Words)
	if err != nil {
		return "", err
	}
	d, err := startSearch(s.path, s.model, func(dir string) ([]string, error) {
		jsgf, dict := filepath.Join(dir, "request.jsgf"), filepath.Join(dir, "request.dict")
		return []string{"-jsgf", jsgf, "-toprule", "request.utterance", "-dict", dict, "-bestpath", "no"},
			errors.Join(os.WriteFile(jsgf, []byte(withPhoneLoop(g.JSGF)), 0o600), os.WriteFile(dict, dictionary, 0o600))
	})
	if err != nil {
		return "", err
	}
	ctx, cancel := s.withTimeToDecode(ctx, samples)
	defer cancel()
	text, err := d.decode(ctx, samples)
	if err == nil {
		_ = d.close() // it is killed
	}
	return text, err
}

// withPhoneLoop adds the rule <utterance>, which is <phrase> or any sequence of
// phones. pocketsphinx normalises weights to a sum of 1, so an unmatchable word
// takes the remaining weight.
func withPhoneLoop(jsgf string) string {
	alternatives := []string{"/1/ " + phonePrefix}
	for phone := range strings.FieldsSeq(phones) {
		alternatives = append(alternatives, "/"+phoneWeight+"/ "+phonePrefix+phone)
	}
	return jsgf + "<phone> = " + strings.Join(alternatives, " | ") + ";\npublic <utterance> = <phrase> | <phone>+;\n"
}

// dictionary returns the pronunciations of words and of the phone loop's phones.
// Every word needs an entry, or pocketsphinx rejects the whole grammar.
func (s *sphinx) dictionary(words []string) ([]byte, error) {
	file, err := os.Open(filepath.Join(s.model, dictionaryName))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	pronunciations := map[string][]string{}
	for _, word := range words {
		pronunciations[withoutAccents(word)] = nil
	}
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		// A line is "to T UW", or "to(2) T IH" for a further pronunciation.
		word, sounds, _ := bytes.Cut(lines.Bytes(), []byte(" "))
		word, _, _ = bytes.Cut(word, []byte("("))
		if known, wanted := pronunciations[string(word)]; wanted {
			pronunciations[string(word)] = append(known, string(sounds))
		}
	}
	dictionary := fmt.Appendln(nil, phonePrefix, unmatchable)
	for phone := range strings.FieldsSeq(phones) {
		dictionary = fmt.Appendln(dictionary, phonePrefix+phone, phone)
	}
	var unknown []string
	for _, word := range words {
		known := pronunciations[withoutAccents(word)]
		if known == nil {
			unknown, known = append(unknown, word), []string{unmatchable}
		}
		dictionary = fmt.Appendln(dictionary, word, known[0])
		for i, sounds := range known[1:] {
			dictionary = fmt.Appendf(dictionary, "%s(%d) %s\n", word, i+2, sounds)
		}
	}
	if unknown != nil {
		s.log.Warn("pocketsphinx can't hear some words of a grammar, which are not in its dictionary",
			"words", fmt.Sprintf("%.200s", strings.Join(unknown, " ")))
	}
	return dictionary, lines.Err()
}
