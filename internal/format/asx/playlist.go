// Package asx reads the small files that point a player at a stream: ASX, the older
// [Reference] and "ASF url" forms, and a bare URL.
package asx

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// MaxReferences bounds the references in one file.
const MaxReferences = 200

// Forever is the Count of a Repeat that never ends.
const Forever = -1

// ErrUnknown means that a file is in none of the supported forms.
var ErrUnknown = errors.New("it is neither a stream nor an ASX or [Reference] file")

// Playlist is the entries of a file, in order.
type Playlist struct {
	Entries []Entry
	Repeat  Repeat
}

// Repeat says that Entries[From:To] play Count times. With a Count of zero, nothing repeats.
type Repeat struct{ From, To, Count int }

// Entry is one item to play, as references to try in turn.
type Entry []Reference

// Reference is where an entry may be found, and which part of that to play.
type Reference struct {
	// URL is as the file has it. It may be relative to Base, which may itself be
	// relative or empty, and it may name a local file.
	URL, Base string
	// Duration is zero for all that follows Start.
	Start, Duration time.Duration
}

var (
	reference = regexp.MustCompile(`(?im)^\s*(?:ref\d+\s*=|asf )[ \t]*(\S[^\n]*)`)
	iniStart  = regexp.MustCompile(`(?i)^(?:\s*[;#][^\n]*\n)*\s*(\[reference\]|asf )`)
	bareURL   = regexp.MustCompile(`(?im)^\s*([a-z]+://[^\n]*)`)
	bareStart = regexp.MustCompile(`(?i)^(?:\s*[;#][^\n]*\n)*\s*[a-z]+://`)
	remark    = regexp.MustCompile(`[ \t][;#].*`)
)

// Parse returns a file's playlist, which has at least one entry.
func Parse(file []byte) (list Playlist, err error) {
	switch text := strings.ReplaceAll(decode(file), "\r", "\n"); {
	case iniStart.MatchString(text):
		list.Entries = []Entry{scanLines(reference, text)}
	case bareStart.MatchString(text):
		for _, r := range scanLines(bareURL, text) {
			list.Entries = append(list.Entries, Entry{r})
		}
	case asxStart.MatchString(text):
		if list, err = scanASX(text); err != nil {
			return Playlist{}, err
		}
	default:
		return Playlist{}, ErrUnknown
	}
	count := 0
	for _, e := range list.Entries {
		count += len(e)
	}
	switch {
	case count == 0:
		return Playlist{}, errors.New("the playlist names nothing to play")
	case count > MaxReferences:
		return Playlist{}, fmt.Errorf("the playlist has more than %d references", MaxReferences)
	}
	return list, nil
}

// scanLines returns a reference for each line that matches.
func scanLines(line *regexp.Regexp, text string) (list []Reference) {
	for _, m := range line.FindAllStringSubmatch(text, MaxReferences+1) {
		list = append(list, Reference{URL: strings.Trim(remark.ReplaceAllString(m[1], ""), "\" \t\x00\x1a")})
	}
	return list
}
