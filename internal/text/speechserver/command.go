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

// A command is a synthesizer's executable, which is run once for each sentence.
type command struct {
	path      string
	semaphore semaphore
	exec      func(ctx context.Context, path string, args []string, input string, limit int) ([]byte, error)
}

func newCommand(path string) command {
	return command{path, make(semaphore, 2*runtime.GOMAXPROCS(0)), subprocess.Run}
}

// run returns the program's output. The text goes to its standard input, so it
// can never be parsed as an option.
func (c command) run(ctx context.Context, text string, args ...string) ([]byte, error) {
	if err := c.semaphore.acquire(ctx); err != nil {
		return nil, err
	}
	defer c.semaphore.release()
	ctx, cancel := context.WithTimeoutCause(ctx, engineTimeout, errTimeout)
	defer cancel()
	output, err := c.exec(ctx, c.path, args, text, maxAudioSize)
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

// silentLevel is the level, in dB, below which audio counts as silence.
const silentLevel = -60

// silence is the audio for an empty text.
var silence = mrcp.Audio{Rate: 16000}

func readAudio(engine string, file []byte) (mrcp.Audio, error) {
	samples, rate, err := wav.Read(file)
	if err != nil {
		return mrcp.Audio{}, fmt.Errorf("the answer of %s: %w", engine, err)
	}
	return mrcp.Audio{Samples: samples, Rate: rate}, nil
}
