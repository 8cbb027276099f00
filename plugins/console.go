package plugins

import (
	"bytes"
	"log/slog"
)

// console assembles a guest's standard output and error into log lines.
type console struct {
	lines [stderr + 1][]byte
	// errorLine is the call's first line on standard error, or its panic
	// message. A runtime prints why it dies there. Once dying is set, the stack
	// trace that follows is logged only at debug level.
	errorLine string
	dying     bool
}

func (c *console) write(in *instance, fd uint32, b []byte) {
	for part := range bytes.Lines(b) {
		line := &c.lines[fd]
		*line = append(*line, part[:min(len(part), maxLogLine-len(*line))]...)
		if !bytes.HasSuffix(part, []byte("\n")) {
			continue
		}
		fatal := fd == stderr && (bytes.HasPrefix(*line, []byte("panic: ")) || bytes.HasPrefix(*line, []byte("fatal error: ")))
		if fatal || fd == stderr && c.errorLine == "" {
			c.errorLine = printable(*line)
		}
		c.dying = c.dying || fatal
		if c.dying {
			in.say(slog.LevelDebug, *line)
		} else {
			in.say(slog.LevelInfo, *line)
		}
		*line = (*line)[:0]
	}
}
