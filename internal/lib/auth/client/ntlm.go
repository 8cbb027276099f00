package client

import (
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/Azure/go-ntlmssp"

	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

var errNoChallenge = errors.New("it sends no NTLM challenge, and Kerberos is not supported")

func isNTLM(v scheme.Value) bool { return v.Scheme == "ntlm" || v.Scheme == "negotiate" }

// BeginsNTLM reports whether the next request begins an NTLM login, so that its
// connection has to be kept.
func (l *Login) BeginsNTLM() bool { return isNTLM(l.challenge) && !l.bound }

// EndsNTLM reports whether the next request completes an NTLM login, and so must use the
// same connection as the previous request (MS-NTHT 2.2.2).
func (l *Login) EndsNTLM() bool { return l.bound }

func (l *Login) negotiate() (err error) {
	l.token, err = ntlmssp.NewNegotiateMessage("", "")
	return err
}

// authenticate answers a CHALLENGE_MESSAGE. The name may be DOMAIN\name.
func (l *Login) authenticate(token string) error {
	challenge, err := base64.StdEncoding.DecodeString(token)
	if err == nil {
		l.token, err = ntlmssp.NewAuthenticateMessage(challenge, l.User.Username(), l.password(), nil)
	}
	if err != nil {
		return fmt.Errorf("its NTLM challenge can't be answered: %w", err)
	}
	l.bound = true
	return nil
}
