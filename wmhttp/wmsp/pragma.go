package wmsp

import (
	"strconv"
	"strings"
)

// pragma holds the tokens of all Pragma headers, by their names in lower case.
type pragma map[string]string

const (
	switchEntry = "stream-switch-entry"
	logLine     = "log-line"
)

func parsePragma(headers []string) pragma {
	p := make(pragma)
	var entries []string
	for _, header := range headers {
		for header != "" {
			var token string
			whole := header
			token, header = cutToken(header)
			name, value, _ := strings.Cut(token, "=")
			name, value = strings.ToLower(strings.TrimSpace(name)), strings.Trim(value, " \t\"")
			if name == logLine { // 2.2.1.4.10: the rest of the header, with any commas
				_, value, _ = strings.Cut(whole, "=")
				header = ""
			}
			if name == switchEntry {
				entries = append(entries, value)
			} else if name != "" {
				p[name] = value
			}
		}
	}
	if entries != nil {
		p[switchEntry] = strings.Join(entries, " ")
	}
	return p
}

// cutToken cuts s around its first comma that is not in quotes.
func cutToken(s string) (token, rest string) {
	quoted := false
	for i := range len(s) {
		quoted = quoted != (s[i] == '"')
		if s[i] == ',' && !quoted {
			return s[:i], s[i+1:]
		}
	}
	return s, ""
}

func (p pragma) has(name string) bool {
	_, ok := p[name]
	return ok
}

// number parses the digits that a token's value starts with. FFmpeg omits the
// line break after its last token, as in "stream-time=0Connection: Close".
func (p pragma) number(name string) (uint32, bool) { return leadingNumber(p[name]) }

func leadingNumber(value string) (uint32, bool) {
	digits := value[:len(value)-len(strings.TrimLeft(value, "0123456789"))]
	n, err := strconv.ParseUint(digits, 10, 32)
	return uint32(n), err == nil
}

func (p pragma) is(name string, want uint32) bool {
	n, ok := p.number(name)
	return ok && n == want
}
