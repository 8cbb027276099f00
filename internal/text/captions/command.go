package captions

import (
	"html"
	"regexp"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// isCaption reports whether c is of a type that Windows Media Player shows as a
// caption. Its text is HTML.
func isCaption(c asf.ScriptCommand) bool {
	return strings.EqualFold(c.Type, "CAPTION") || strings.EqualFold(c.Type, "TEXT")
}

var (
	breakingTag = regexp.MustCompile(`(?i)</?(br|p|div)\b[^<>]*>`)
	anyTag      = regexp.MustCompile(`</?[A-Za-z][^<>]*>`)
	markup      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
)

// PlainText returns the text of a script command without its HTML, and whether
// the command is a caption.
func PlainText(c asf.ScriptCommand) (string, bool) {
	return Tidy(html.UnescapeString(anyTag.ReplaceAllString(breakingTag.ReplaceAllString(c.Text, " "), ""))), isCaption(c)
}

// Command returns a caption script command that shows text literally.
func Command(at time.Duration, text string) asf.ScriptCommand {
	return asf.ScriptCommand{Time: at, Type: "CAPTION", Text: markup.Replace(text)}
}
