// Wordfilter is a text plugin that masks words in captions with asterisks. It
// matches whole words, in any letter case. In scripts that put no spaces between
// words, such as Chinese and Thai, a word matches anywhere.
//
// Settings:
//
//	words  a list of words or phrases (needed)
//
// Metrics:
//
//	words_masked
package main

import (
	"errors"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Cues, plugin.Text, New) }

func main() {}

type wordfilter struct {
	host  plugin.Host
	words *trie
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	words := plugin.ListSetting(host, "words")
	if len(words) == 0 {
		return nil, errors.New(`setting "words" is needed: a list of the words to mask`)
	}
	return &wordfilter{host: host, words: newTrie(words)}, nil
}

func (w *wordfilter) Packet(p *plugin.Packet) plugin.Verdict {
	text := []rune(string(p.Data))
	var masked strings.Builder
	count, maskUntil := 0, 0
	for i, r := range text {
		if end := w.words.match(text, i); end > maskUntil {
			count, maskUntil = count+1, end
		}
		if i < maskUntil && !unicode.IsSpace(r) {
			r = '*'
		}
		masked.WriteRune(r)
	}
	if count == 0 {
		return plugin.Pass
	}
	w.host.Count("words_masked", float64(count))
	p.Data = []byte(masked.String())
	return plugin.Changed
}
