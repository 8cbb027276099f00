package speechserver

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
	"github.com/wmbridge/wmbridge/mrcp"
)

// A command is a synthesizer's program, which is run once for each sentence.
type command struct {
	path  string
	turns turns
	exec  func(ctx context.Context, path string, args []string, input string, limit int) ([]byte, error)
}

func newCommand(path string) command {
	return command{path, make(turns, 2*runtime.GOMAXPROCS(0)), subprocess.Run}
}

// run returns the program's output. Text is its standard input, and so is never
// taken for an option.
func (c command) run(ctx context.Context, text string, args ...string) ([]byte, error) {
	if err := c.turns.take(ctx); err != nil {
		return nil, err
	}
	defer c.turns.give()
	ctx, cancel := context.WithTimeoutCause(ctx, engineTimeout, errTimeout)
	defer cancel()
	output, err := c.exec(ctx, c.path, args, text, maxSoundSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Base(c.path), err)
	}
	return output, nil
}

// oneLine turns control characters into spaces, and runs of spaces into one.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, " "), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
}

// silentLevel is the level, in dB, below which nothing has been said.
const silentLevel = -60

// silence is what a text with nothing in it sounds like.
var silence = mrcp.Audio{Rate: 16000}

func readSound(engine string, file []byte) (mrcp.Audio, error) {
	samples, rate, err := wav.Read(file)
	if err != nil {
		return mrcp.Audio{}, fmt.Errorf("the answer of %s: %w", engine, err)
	}
	return mrcp.Audio{Samples: samples, Rate: rate}, nil
}
