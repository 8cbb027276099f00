package subprocess

import (
	"bytes"
	"fmt"
	"strings"
)

const (
	maxLineLength = 300
	keptLines     = 3
)

// Tail receives a process's standard error, and keeps its last lines.
type Tail struct {
	notify func(string)
	line   []byte
	last   []string
}

func (m *Tail) Write(b []byte) (int, error) {
	for part := range bytes.Lines(b) {
		m.line = append(m.line, part[:min(len(part), maxLineLength-len(m.line))]...)
		if bytes.HasSuffix(part, []byte("\n")) {
			m.endLine()
		}
	}
	return len(b), nil
}

func (m *Tail) endLine() {
	line := strings.ToValidUTF8(string(bytes.TrimSpace(m.line)), "?")
	m.line = m.line[:0]
	if line == "" {
		return
	}
	m.last = append(m.last[max(len(m.last)+1-keptLines, 0):], line)
	if m.notify != nil {
		m.notify(line)
	}
}

// Explain adds the last lines to err, unless err is nil.
func (m *Tail) Explain(err error) error {
	m.endLine()
	if err == nil || len(m.last) == 0 {
		return err
	}
	return fmt.Errorf("%w: %s", err, strings.Join(m.last, "; "))
}
