package subprocess

import (
	"io"
	"strings"
	"testing"
)

func TestAnErrorQuotesTheLastLinesWithinBounds(t *testing.T) {
	var m Tail
	for _, part := range []string{"one\ntw", "o\r\n\nthree\n", strings.Repeat("x", 1<<20)} {
		if _, err := m.Write([]byte(part)); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := m.Explain(io.EOF).Error(), "EOF: two; three; "+strings.Repeat("x", maxLineLength); got != want {
		t.Errorf("got %q", got)
	}
}
