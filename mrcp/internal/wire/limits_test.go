package wire

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestAMessageIsTakenUpToEachLimit(t *testing.T) {
	const start = "MRCP/2.0 %07d SPEAK 1\r\n"
	startSize := len(fmt.Sprintf(start, 0))
	for name, rest := range map[string]func(over int) string{
		"fields": func(over int) string { return strings.Repeat("A: a\r\n", 256+over) + "\r\n" },
		"head":   func(over int) string { return "A: " + strings.Repeat("a", 64<<10+over-startSize-7) + "\r\n\r\n" },
		"message": func(over int) string {
			size := 1<<20 + over - startSize - len("Content-Length: 1000000\r\n\r\n")
			return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", size, strings.Repeat("a", size))
		},
	} {
		for over, want := range []error{nil, ErrTooLarge} {
			text := fmt.Sprintf(start, startSize+len(rest(over))) + rest(over)
			if _, err := ReadV2(reader([]byte(text))); !errors.Is(err, want) {
				t.Errorf("%d over the limit of the %s gives %v", over, name, err)
			}
		}
	}
}
