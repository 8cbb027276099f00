package record

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	maxReadableName = 48
	nameLayout      = "2006-01-02T15-04-05.000Z.asf"
)

// folderName returns a readable form of the point's name, a hyphen, and a hash. The hash
// keeps similar points apart, and avoids the names that Windows reserves.
func folderName(point string) string {
	folded := bridge.FoldName(strings.Trim(point, "/"))
	var readable []byte
	for _, r := range folded {
		if r < utf8.RuneSelf && (r < 'a' || r > 'z') && (r < '0' || r > '9') {
			r = '_'
		}
		if len(readable)+utf8.RuneLen(r) > maxReadableName {
			break
		}
		readable = utf8.AppendRune(readable, r)
	}
	sum := sha256.Sum256([]byte(folded))
	return fmt.Sprintf("%s-%x", readable, sum[:8])
}

// folderHash returns the hash in a folder's name, which no file system normalizes.
func folderHash(name string) string { return name[strings.LastIndexByte(name, '-')+1:] }

func fileName(begun time.Time) string { return begun.UTC().Format(nameLayout) }

func isFileName(name string) bool {
	_, err := time.Parse(nameLayout, name)
	return err == nil
}
