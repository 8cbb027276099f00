package push

import (
	"net/http"
	"regexp"
	"strings"
)

// The content types that tell the two requests apart (2.2.1.1).
const (
	setupType = "application/x-wms-pushsetup"
	startType = "application/x-wms-pushstart"
)

const (
	clientName = "WMEncoder/11.0.5721.5145 wmbridge"

	maxHeadSize   = 64 << 10
	maxAgentSize  = 128
	maxReasonSize = 512
)

// encoderAgent matches the User-Agent of 2.2.1.8, but allows any number of
// digits.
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
