package ntlm

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
)

var exampleNonce = Nonce{0x01, 0x23, 0x45, 0x67, 0x89, 0xab, 0xcd, 0xef}

func example(t testing.TB) []byte {
	b, err := os.ReadFile("testdata/ms-nlmp-4.2.4.3-authenticate.bin")
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestMD4GivesTheSumsOfRFC1320(t *testing.T) {
	for text, want := range map[string]string{
		"":    "31d6cfe0d16ae931b73c59d7e0c089c0",
		"abc": "a448017aaf21d8525fc10ae87aa6729d",
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789": "043f8582f241db351ce627e153e7f0e4",
		strings.Repeat("1234567890", 8):                                  "e33b4ddc9c38f2199c3e7b164fcc0536",
	} {
		if got := fmt.Sprintf("%x", md4([]byte(text))); got != want {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestTheExampleOfTheSpecificationProvesOnlyItsPasswordAndNonce(t *testing.T) {
	m, err := Parse(example(t))
	if err != nil {
		t.Fatal(err)
	}
	a, key := m.Authenticate, NewKey("Password")
	if a.User != "User" || a.Domain != "Domain" || !a.Verify(key, exampleNonce) || a.Verify(key, Nonce{}) || a.Verify(NewKey("password"), exampleNonce) {
		t.Errorf("got %+v", a)
	}
}

func TestWeakAndBrokenMessagesAreRefused(t *testing.T) {
	for _, c := range []struct {
		at    int
		value byte
		want  error
	}{
		{0, 0x60, ErrNotNTLM}, {8, typeChallenge, errMalformed}, {20, 24, ErrOld}, {20, 0, ErrOld},
		{20, 30, errMalformed}, {27, 0xff, errMalformed}, {36, 0, errAnonymous}, {36, 7, errMalformed},
	} {
		b := example(t)
		b[c.at] = c.value
		if _, err := Parse(b); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(example(f))
	f.Add([]byte(signature + "\x01\x00\x00\x00\x07\x82\x08\xa2"))
	f.Fuzz(func(t *testing.T, b []byte) {
		switch m, err := Parse(b); {
		case err != nil:
		case m.Negotiate != nil:
			m.Negotiate.Challenge(exampleNonce)
		case m.Authenticate.Verify(NewKey("another"), exampleNonce):
			t.Fatal("a wrong key was proved")
		}
	})
}
