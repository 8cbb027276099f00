package bridge

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const maxNameLength = 255

// CleanName checks the name of a point and returns it without the slashes
// around it. A name may hold dots, slashes, spaces and any script.
func CleanName(name string) (string, error) {
	name = strings.Trim(name, "/")
	switch {
	case name == "":
		return "", errors.New("the point's name is empty")
	case len(name) > maxNameLength:
		return "", fmt.Errorf("the point's name has %d bytes, and the limit is %d", len(name), maxNameLength)
	case !utf8.ValidString(name):
		return "", fmt.Errorf("the point's name %q is not UTF-8", name)
	case strings.ContainsFunc(name, unicode.IsControl):
		return "", fmt.Errorf("the point's name %q holds a control character", name)
	}
	for segment := range strings.SplitSeq(name, "/") {
		if segment == "" || segment == "." || segment == ".." {
			return "", fmt.Errorf(`the point's name %q has an empty, "." or ".." part`, name)
		}
	}
	return name, nil
}

// FoldName returns the key under which a point is looked up. Names that differ
// only in letter case or Unicode composition share a key.
func FoldName(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(name) // the same, and fast enough for a folder of many files
	}
	return foldUnicode(name)
}

func foldUnicode(name string) string {
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(name)))
}
