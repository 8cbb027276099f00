package wire

import "strings"

// The resources, by their names in version 2.
const (
	Synthesizer = "speechsynth"
	Recognizer  = "speechrecog"
)

// The states of a request.
const (
	Pending    = "PENDING"
	InProgress = "IN-PROGRESS"
	Complete   = "COMPLETE"
)

// The status codes of RFC 4463 5.2.1 and RFC 6787 5.4.
const (
	StatusOK               = 200
	StatusIgnored          = 201
	StatusBadMethod        = 401
	StatusBadState         = 402
	StatusUnsupportedField = 403
	StatusIllegalValue     = 404
	StatusNoResource       = 405
	StatusMissingField     = 406
	StatusFailed           = 407
	StatusUnsupportedBody  = 408
	StatusUnsupportedValue = 409
	StatusOutOfOrder       = 410
	StatusBadVersion       = 502
	StatusTooLarge         = 504
)

// StatusText returns the meaning of a failure status, or "failure".
func StatusText(status int) string {
	if text, ok := statusTexts[status]; ok {
		return text
	}
	return "failure"
}

var statusTexts = map[int]string{
	StatusBadMethod:        "method not allowed",
	StatusBadState:         "method not valid in this state",
	StatusUnsupportedField: "unsupported header field",
	StatusIllegalValue:     "illegal value",
	StatusNoResource:       "no such resource",
	StatusMissingField:     "mandatory header field missing",
	StatusFailed:           "operation failed",
	StatusUnsupportedBody:  "unsupported message entity",
	StatusUnsupportedValue: "unsupported value",
	StatusOutOfOrder:       "request-id out of order",
	StatusBadVersion:       "version not supported",
	StatusTooLarge:         "message too large",
}

// Fields that both ends handle in many places.
const (
	ActiveIDs        = "Active-Request-Id-List"
	ChannelID        = "Channel-Identifier"
	CompletionCause  = "Completion-Cause"
	CompletionReason = "Completion-Reason"
	ContentType      = "Content-Type"
)

// Media types, by their names in version 2.
const (
	TypeSSML  = "application/ssml+xml"
	TypeSRGS  = "application/srgs+xml"
	TypeNLSML = "application/nlsml+xml"
	TypeURIs  = "text/uri-list"
	TypeText  = "text/plain"
	TypeSDP   = "application/sdp"
	TypeMRCP  = "application/mrcp"
)

// MediaType returns a Content-Type without its parameters, in lower case.
func MediaType(contentType string) string {
	name, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(name))
}
