// Package nlsml reads and writes recognition results (RFC 6787 6.3 and 9.6).
package nlsml

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/xmltree"
)

// Result is the best interpretation of some input.
type Result struct {
	Text, Instance, Grammar string
	Confidence              float64 // from 0 to 1; 0 if unknown
	DTMF                    bool
}

// Parse reads the first interpretation of a document sent in a version of MRCP.
func Parse(document []byte, version int) (Result, error) {
	root, err := xmltree.Parse(document, "result")
	if err != nil {
		return Result{}, err
	}
	best := root.Child("interpretation")
	if best == nil {
		return Result{}, nil
	}
	r := Result{Grammar: cmp.Or(best.Attr("grammar"), root.Attr("grammar"))}
	score := best.Attr("confidence")
	if instance := best.Child("instance"); instance != nil {
		r.Instance = strings.Join(instance.Words(), " ")
	}
	if input := best.Child("input"); input != nil {
		if input.Child("nomatch") != nil || input.Child("noinput") != nil {
			return Result{}, nil
		}
		r.Text, r.DTMF = strings.Join(input.Words(), " "), input.Attr("mode") == "dtmf"
		score = cmp.Or(score, input.Attr("confidence"))
	}
	r.Confidence = confidence(score, version)
	return r, nil
}

// confidence parses a score to the range 0 to 1. It tolerates servers that use
// one version's scale in the other.
func confidence(score string, version int) float64 {
	v, err := strconv.ParseFloat(score, 64)
	if err != nil || !(v > 0) {
		return 0
	}
	if v > 1 || (version == 1 && !strings.Contains(score, ".")) {
		v /= 100
	}
	return min(v, 1)
}

// Marshal writes r for a version of MRCP. If r has no text, it writes a nomatch.
func (r Result) Marshal(version int) []byte {
	namespace, score, mode := "", fmt.Sprintf(` confidence="%.0f"`, r.Confidence*100), "speech"
	if version == 2 {
		namespace, score = ` xmlns="urn:ietf:params:xml:ns:mrcpv2"`, fmt.Sprintf(` confidence="%.2f"`, r.Confidence)
	}
	if r.Confidence == 0 {
		score = ""
	}
	if r.DTMF {
		mode = "dtmf"
	}
	content := "<interpretation><instance/><input><nomatch/></input></interpretation>"
	if r.Text != "" {
		content = fmt.Sprintf(`<interpretation grammar="%s"%s><instance>%s</instance><input mode="%s">%s</input></interpretation>`,
			escape(r.Grammar), score, escape(r.Instance), mode, escape(r.Text))
	}
	return fmt.Appendf(nil, "%s<result%s>%s</result>\n", xml.Header, namespace, content)
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // A Builder does not fail.
	return b.String()
}
