package ntlm

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/subtle"
	"slices"
	"strings"
)

// Key is all that a server needs of a password: its NT hash.
type Key [16]byte

// NewKey returns the key of a password in UTF-8.
func NewKey(password string) Key { return md4(encodeUTF16(password)) }

// Verify reports whether the message answers nonce with key (3.3.2). It runs in constant
// time.
func (a *Authenticate) Verify(key Key, nonce Nonce) bool {
	proves := func(domain string) int {
		responseKey := mac(key[:], encodeUTF16(strings.ToUpper(a.User)+domain))
		return subtle.ConstantTimeCompare(a.proof, mac(responseKey, slices.Concat(nonce[:], a.blob)))
	}
	// 3.2.5.1.2: some clients name a domain, and leave it out of the key.
	return proves(a.Domain)|proves("") == 1
}

func mac(key, message []byte) []byte {
	h := hmac.New(md5.New, key)
	h.Write(message)
	return h.Sum(nil)
}
