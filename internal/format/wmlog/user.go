package wmlog

import (
	"encoding/base64"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

// User returns the user name of a request that gate has admitted. Checked is false if gate
// is nil or would have admitted the request with no login, since the name is then unproven.
// The name is empty if the login's scheme is unknown.
func User(gate bridge.Gate, r bridge.Request) (name string, checked bool) {
	authorization := r.Authorization
	r.Authorization = ""
	if gate == nil || authorization == "" || gate.Admit(r) == nil {
		return "", false
	}
	return userOf(authorization), true
}

// userOf returns the name in an Authorization header, or "" if it finds none.
func userOf(authorization string) string {
	values, err := scheme.Parse(authorization)
	if err != nil || len(values) != 1 {
		return ""
	}
	token, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(values[0].Token, "=")) // a bad one has no name
	switch values[0].Scheme {
	case "digest":
		return values[0].Params["username"]
	case "basic":
		if name, _, ok := strings.Cut(string(token), ":"); ok {
			return name
		}
	case "ntlm", "negotiate":
		if m, err := ntlm.Parse(token); err == nil && m.Authenticate != nil {
			return strings.TrimPrefix(m.Authenticate.Domain+`\`+m.Authenticate.User, `\`)
		}
	}
	return ""
}
