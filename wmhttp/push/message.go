package push

import (
	"net/http"
	"regexp"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/bridge"
)

// The content types that tell the two requests apart (2.2.1.1).
const (
	setupType = "application/x-wms-pushsetup"
	startType = "application/x-wms-pushstart"
)

const (
	// Encoders refuse a server that is not Cougar/9.x.
	serverName = "Cougar/9.5.5732.6324 wmbridge"
	clientName = "WMEncoder/11.0.5721.5145 wmbridge"

	// defaultPoint is where an encoder that was given no point's name pushes.
	defaultPoint = "live"

	maxHeadSize   = 64 << 10
	maxAgentSize  = 128
	maxReasonSize = 512
)

// encoderAgent is 2.2.1.8, with no limit on the digits.
var encoderAgent = regexp.MustCompile(`^WMEncoder/\d+\.\d+`)

// IsRequest reports whether r is a PushSetup or a PushStart.
func IsRequest(r *http.Request) bool {
	t := mediaType(r.Header)
	return r.Method == http.MethodPost && (t == setupType || t == startType)
}

// mediaType returns the content type in lower case, without its parameters.
func mediaType(h http.Header) string {
	t, _, _ := strings.Cut(h.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(t))
}

// pointName returns the point that a decoded path names, or fallback if it has
// nothing but slashes.
func pointName(path, fallback string) (string, error) {
	segments := strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
	if len(segments) == 0 {
		return fallback, nil
	}
	return bridge.CleanName(strings.Join(segments, "/"))
}

// printable makes text from the network fit for one line of a log or a header.
func printable(s string, limit int) string {
	s = strings.ToValidUTF8(s[:min(len(s), limit)], "")
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s))
}
