package speechserver

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"time"
)

const (
	maxQuotedRunes = 300
	// minSecretFragment is the shortest part of a secret that is also redacted.
	// Servers may echo a secret truncated, or with some characters escaped.
	minSecretFragment = 6
)

// statusError is a response other than 200 OK.
type statusError struct {
	code       int
	text       string        // the status and the server's message, without secrets
	retryAfter time.Duration // zero if there was no Retry-After
}

func (e *statusError) Error() string { return e.text }

// errorMessage extracts the message from an error response: OpenAI's {"error":
// {"message": …}}, whisper.cpp's {"error": …} or FastAPI's {"detail": …}. Any
// other body is returned whole.
func errorMessage(body []byte) string {
	var nested struct{ Error struct{ Message string } }
	var flat struct{ Error, Detail string }
	// A body of another shape leaves the struct empty.
	_ = json.Unmarshal(body, &nested)
	_ = json.Unmarshal(body, &flat)
	return cmp.Or(nested.Error.Message, flat.Error, flat.Detail, string(body))
}

// quote makes text from the server safe for an error message: one short line,
// with any echoed secrets redacted.
func (e *endpoint) quote(text string) string {
	return fmt.Sprintf("%.*s", maxQuotedRunes, redact(fmt.Sprintf("%.*s", 10*maxQuotedRunes, oneLine(text)), e.secrets()))
}

func (e *endpoint) secrets() []string {
	secrets := []string{e.token, url.QueryEscape(e.token)}
	if user := e.url.User; user != nil {
		// A user name without a password is an API key.
		password, _ := user.Password()
		secrets = append(secrets, cmp.Or(password, user.Username()), base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	for pair := range strings.SplitSeq(e.url.RawQuery, "&") {
		// A short value, such as the 1 of "v=1", would match almost any text.
		value := pair[strings.IndexByte(pair, '=')+1:]
		if len(value) < minSecretFragment {
			value = pair
		}
		decoded, _ := url.QueryUnescape(value) // empty if it is malformed
		secrets = append(secrets, value, decoded)
	}
	return secrets
}

// redact replaces each part of text that is a secret or a fragment of one.
func redact(text string, secrets []string) string {
	hidden := make([]bool, len(text))
	for _, secret := range secrets {
		size := min(len(secret), minSecretFragment)
		for i := 0; size > 0 && i+size <= len(text); i++ {
			if strings.Contains(secret, text[i:i+size]) {
				for j := range size {
					hidden[i+j] = true
				}
			}
		}
	}
	var shown strings.Builder
	for i := range len(text) {
		if !hidden[i] {
			shown.WriteByte(text[i])
		} else if i == 0 || !hidden[i-1] {
			shown.WriteString("(hidden)")
		}
	}
	return strings.ToValidUTF8(shown.String(), "")
}
