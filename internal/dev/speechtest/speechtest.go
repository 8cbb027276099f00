// Package speechtest gives tests recorded speech, and measures a recognizer's
// word error rate.
package speechtest

import (
	"os"
	"strings"
	"testing"
	"unicode"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/wav"
)

// Rate is the sample rate of the clips, and of what Direct takes.
const Rate = 16000

// Clip is a recording of one utterance.
type Clip struct {
	Path    string // of a WAV file
	Text    string // what is said
	Samples []int16
}

// LibriVox returns the five clips of Debian's pocketsphinx-testdata, which last
// 25 s and hold 71 words.
func LibriVox(t testing.TB) []Clip {
	t.Helper()
	const dir = "/usr/share/pocketsphinx/test/data/librivox/"
	transcription, err := os.ReadFile(dir + "transcription")
	if err != nil {
		testkit.Missing(t, "pocketsphinx-testdata")
	}
	var clips []Clip
	for line := range strings.Lines(string(transcription)) {
		text, name, _ := strings.Cut(strings.TrimPrefix(line, "<s> "), " </s> ")
		c := Clip{Path: dir + strings.Trim(name, "()\n") + ".wav", Text: text}
		file, err := os.ReadFile(c.Path)
		if err == nil {
			c.Samples, _, err = wav.Read(file)
		}
		if err != nil {
			t.Fatal(err)
		}
		clips = append(clips, c)
	}
	return clips
}

// Transcript returns what is said in all the clips.
func Transcript(clips []Clip) string {
	var texts []string
	for _, c := range clips {
		texts = append(texts, c.Text)
	}
	return strings.Join(texts, " ")
}

// WordErrorRate returns the substitutions, insertions and deletions in got, as a
// fraction of the words in want. Letter case and punctuation don't count.
func WordErrorRate(got, want string) float64 {
	heard, said := words(got), words(want)
	edits := make([]int, len(said)+1)
	for j := range edits {
		edits[j] = j
	}
	for i, h := range heard {
		diagonal := i
		edits[0] = i + 1
		for j, s := range said {
			if h != s {
				diagonal++
			}
			diagonal, edits[j+1] = edits[j+1], min(diagonal, edits[j+1]+1, edits[j]+1)
		}
	}
	return float64(edits[len(said)]) / float64(max(len(said), 1))
}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '\''
	})
}
