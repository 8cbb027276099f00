package push

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

const (
	idCookie = "push-id"
	// noID asks for a new session (2.2.1.3.1).
	noID = "0"
	// maxIDs bounds the push-ids that are read from one request.
	maxIDs = 16
	// idHalf is the length of an id's random half, and of its tag.
	idHalf = 26
)

// pushIDs returns the values of push-id in Cookie headers. Encoders repeat it,
// and RFC 2109 lets commas separate cookies too.
func pushIDs(headers []string) []string {
	var ids []string
	for _, header := range headers {
		for cookie := range strings.FieldsFuncSeq(header, func(r rune) bool { return r == ';' || r == ',' }) {
			name, value, _ := strings.Cut(cookie, "=")
			value = strings.Trim(value, " \t\"")
			if strings.EqualFold(strings.TrimSpace(name), idCookie) && value != "" && len(ids) < maxIDs {
				ids = append(ids, value)
			}
		}
	}
	return ids
}

// idSigner issues unguessable push-ids (5.1). Each carries an HMAC tag, so that
// it can be recognised without a table.
type idSigner struct {
	key []byte
}

func newIDSigner() idSigner { return idSigner{key: []byte(rand.Text())} }

func (m idSigner) issue() string { return m.sign(rand.Text()[:idHalf]) }

func (m idSigner) issued(id string) bool {
	return len(id) == 2*idHalf && hmac.Equal([]byte(id), []byte(m.sign(id[:idHalf])))
}

func (m idSigner) sign(random string) string {
	mac := hmac.New(sha256.New, m.key)
	mac.Write([]byte(random))
	return random + hex.EncodeToString(mac.Sum(nil))[:idHalf]
}
