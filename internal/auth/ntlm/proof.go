package ntlm

import (
	"crypto/hmac"
	"crypto/md5"
	"slices"
	"strings"
)

// Key is all that a server needs of a password: its NT hash.
type Key [16]byte

// NewKey returns the key of a password in UTF-8.
func NewKey(password string) Key { return md4(encodeUTF16(password)) }

// Proves reports whether the message answers nonce with key (3.3.2), in a time
// that does not tell how near it came.
func (a *Authenticate) Proves(key Key, nonce Nonce) bool {
	responseKey := mac(key[:], encodeUTF16(strings.ToUpper(a.User)+a.Domain))
	return hmac.Equal(a.proof, mac(responseKey, slices.Concat(nonce[:], a.blob)))
}

func mac(key, message []byte) []byte {
	h := hmac.New(md5.New, key)
	h.Write(message)
	return h.Sum(nil)
}
