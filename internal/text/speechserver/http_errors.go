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
	// secretPiece is the length from which a part of a secret is hidden too. Servers
	// echo secrets cut short, or with some characters escaped.
	secretPiece = 6
)

// statusError is an answer other than 200 OK.
type statusError struct {
	code       int
	text       string        // the status and the server's message, without secrets
	retryAfter time.Duration // zero if the server named none
}

func (e *statusError) Error() string { return e.text }

// complaint finds the message in an error's body: OpenAI's {"error": {"message": …}},
// whisper.cpp's {"error": …} or FastAPI's {"detail": …}. Any other is kept whole.
func complaint(body []byte) string {
	var nested struct{ Error struct{ Message string } }
	var flat struct{ Error, Detail string }
	// What does not fit a form leaves it empty.
	_ = json.Unmarshal(body, &nested)
	_ = json.Unmarshal(body, &flat)
	return cmp.Or(nested.Error.Message, flat.Error, flat.Detail, string(body))
}

// quote makes a server's words fit for an error: one short line, without the
// secrets that it may have echoed.
func (e *endpoint) quote(text string) string {
	return fmt.Sprintf("%.*s", maxQuotedRunes, hide(fmt.Sprintf("%.*s", 10*maxQuotedRunes, oneLine(text)), e.secrets()))
}

func (e *endpoint) secrets() []string {
	secrets := []string{e.token, url.QueryEscape(e.token)}
	if user := e.url.User; user != nil {
		// A name without a password is a key.
		password, _ := user.Password()
		secrets = append(secrets, cmp.Or(password, user.Username()), base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	for pair := range strings.SplitSeq(e.url.RawQuery, "&") {
		// A short value alone, as of "v=1", would be found in any text.
		value := pair[strings.IndexByte(pair, '=')+1:]
		if len(value) < secretPiece {
			value = pair
		}
		decoded, _ := url.QueryUnescape(value) // empty if it is malformed
		secrets = append(secrets, value, decoded)
	}
	return secrets
}

// hide replaces each stretch of text that is a secret, or a piece of one.
func hide(text string, secrets []string) string {
	hidden := make([]bool, len(text))
	for _, secret := range secrets {
		size := min(len(secret), secretPiece)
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
