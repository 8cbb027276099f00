// Package passhash makes and reads the hashes that can replace a password in the
// settings. They are weak hashes, because NTLM and Digest need exactly these values.
package passhash

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

// Realm is the realm of every login. Changing it would invalidate every hash.
const Realm = "wmbridge"

const (
	version = "v1."
	tagSize = 4
	sumSize = 16
)

// Hash is what the authentication schemes need of one user's password.
type Hash struct {
	NT ntlm.Key
	// Digest holds the secret of the name and password in UTF-8, and in Latin-1.
	Digest [2]scheme.Secret
	// tag detects a hash that was made for another name. Without it, only Digest logins
	// would fail.
	tag [tagSize]byte
}

// New hashes a login in UTF-8.
func New(name, password string) Hash {
	return Hash{NT: ntlm.NewKey(password), tag: tagOf(name), Digest: [2]scheme.Secret{
		scheme.NewSecret(name, Realm, password),
		scheme.NewSecret(Latin1(name), Realm, Latin1(password)),
	}}
}

// Text returns what Parse reads.
func (h Hash) Text() string {
	return version + hex.EncodeToString(slices.Concat(h.tag[:], h.NT[:], h.Digest[0][:], h.Digest[1][:]))
}

// Parse reads the hash of the named user. Its errors quote nothing of it.
func Parse(name, text string) (Hash, error) {
	digits, ok := strings.CutPrefix(text, version)
	b, err := hex.DecodeString(digits)
	if !ok || err != nil || len(b) != tagSize+3*sumSize {
		return Hash{}, errors.New(`is not what "wmbridge hash NAME" prints`)
	}
	var h Hash
	for _, part := range [][]byte{h.tag[:], h.NT[:], h.Digest[0][:], h.Digest[1][:]} {
		b = b[copy(part, b):]
	}
	if h.tag != tagOf(name) {
		return Hash{}, errors.New(`was made for another name, or another letter case; run "wmbridge hash NAME" again`)
	}
	return h, nil
}

func tagOf(name string) [tagSize]byte {
	sum := sha256.Sum256([]byte(name))
	return [tagSize]byte(sum[:])
}

// Latin1 returns s in ISO 8859-1, as old clients send it, or s itself if that can't
// represent it.
func Latin1(s string) string {
	if latin1, err := charmap.ISO8859_1.NewEncoder().String(s); err == nil {
		return latin1
	}
	return s
}
