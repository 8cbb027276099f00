package speechserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

const (
	sphinxRate     = 16000
	utteranceName  = "utterance"
	dictionaryName = "cmudict-en-us.dict"
)

// A decoder is one pocketsphinx_batch process with its model loaded. It reads
// its list of files from a pipe, so it waits between utterances, and prints one
// line for each. The audio itself must be in a file: only then is it normalised
// as a whole, which pocketsphinx needs to recognise telephone and WMA speech.
type decoder struct {
	process *subprocess.Process
	kill    context.CancelFunc
	results *bufio.Scanner
	dir     string
}

// startDecoder starts a decoder for free dictation.
func startDecoder(path, model string) (*decoder, error) {
	return startSearch(path, model, func(string) ([]string, error) {
		return []string{
			"-lm", filepath.Join(model, "en-us.lm.bin"), "-dict", filepath.Join(model, dictionaryName),
			// These options narrow the search. docs/reference/speech-server.md has their
			// effect on speed and accuracy.
			"-maxhmmpf", "3000", "-maxwpf", "10", "-fwdflat", "no",
		}, nil
	})
}

// startSearch starts a decoder with the options that search returns. It may put
// files in the decoder's folder.
func startSearch(path, model string, search func(dir string) ([]string, error)) (*decoder, error) {
	dir, err := os.MkdirTemp("", "wmbridge-speech")
	if err != nil {
		return nil, err
	}
	options, err := search(dir)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	ctx, kill := context.WithCancel(context.Background())
	process, err := subprocess.Start(ctx, path, append(options,
		"-hmm", filepath.Join(model, "en-us"),
		"-adcin", "yes", "-cepdir", dir, "-cepext", ".raw",
		"-ctl", "/dev/stdin", "-hyp", "/dev/stdout",
	), nil)
	if err != nil {
		kill()
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &decoder{process, kill, bufio.NewScanner(process.Output), dir}, nil
}

// decode returns the words in samples. If ctx ends, it kills the decoder, which
// can't be interrupted otherwise. After an error the decoder is closed.
func (d *decoder) decode(ctx context.Context, samples []int16) (string, error) {
	stop := context.AfterFunc(ctx, d.kill)
	line, err := d.exchange(samples)
	if !stop() {
		_ = d.close() // it was killed
		return "", context.Cause(ctx)
	}
	if err != nil {
		if ended := d.close(); errors.Is(err, io.EOF) && ended != nil {
			err = ended
		}
		return "", err
	}
	return hypothesis(line), nil
}

func (d *decoder) exchange(samples []int16) (string, error) {
	file := filepath.Join(d.dir, utteranceName+".raw")
	defer os.Remove(file)
	if err := os.WriteFile(file, pcm.Append(nil, samples), 0o600); err != nil {
		return "", err
	}
	// If the decoder has died, the read below reports it.
	_, _ = fmt.Fprintln(d.process.Input, utteranceName)
	if !d.results.Scan() {
		return "", errors.Join(io.EOF, d.results.Err())
	}
	return d.results.Text(), nil
}

// close kills the process, and returns its exit error.
func (d *decoder) close() error {
	defer os.RemoveAll(d.dir)
	d.kill()
	return d.process.Wait()
}

// hypothesis returns the words of a line such as "<s> to(2) be [NOISE] (name -123)",
// without fillers and the numbers of pronunciations.
func hypothesis(line string) string {
	line, _, _ = strings.Cut(line, "("+utteranceName+" ")
	var words []string
	for word := range strings.FieldsSeq(line) {
		word, _, _ = strings.Cut(word, "(")
		if word != "" && !strings.ContainsAny(word[:1], "<[+") {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}
