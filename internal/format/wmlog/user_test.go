package wmlog

import (
	"encoding/base64"
	"strings"
	"testing"
)

func TestUserIsReadFromEachScheme(t *testing.T) {
	// An AUTHENTICATE_MESSAGE (MS-NLMP 2.2.1.3) with an NTLMv2 answer of 48 bytes.
	field := func(size, at byte) string { return string([]byte{size, 0, size, 0, at, 0, 0, 0}) }
	message := "NTLMSSP\x00\x03\x00\x00\x00" + field(0, 64) + field(48, 70) + field(2, 64) + field(4, 66) + field(0, 64) + field(0, 64) +
		"\x01\x00\x00\x00" + "D\x00m\x00e\x00" + strings.Repeat("\x01", 48)
	for header, want := range map[string]string{
		"Basic bWU6c2VjcmV0": "me", `Digest username="me", nonce="1"`: "me", "Bearer bWU6c2VjcmV0": "", "Basic bWU": "", `"`: "",
		"NTLM " + base64.StdEncoding.EncodeToString([]byte(message)): `D\me`,
	} {
		if got := userOf(header); got != want {
			t.Errorf("%s gave %q, want %q", header, got, want)
		}
	}
}
