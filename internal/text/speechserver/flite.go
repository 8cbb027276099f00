package speechserver

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/wmbridge/wmbridge/mrcp"
)

const moreVoices = `for other languages run "apt install espeak-ng", leave speech.synthesizer.engine at auto, and restart`

type flite struct {
	command
	voices []string
	voice  string
}

func newFlite(path, voice string) (*flite, error) {
	f := &flite{command: newCommand(path), voice: cmp.Or(voice, "slt")}
	list, err := f.run(context.Background(), "", "-lv")
	if err != nil {
		return nil, err
	}
	_, names, _ := strings.Cut(string(list), ":")
	// awb_time can say only the time of day.
	f.voices = slices.DeleteFunc(strings.Fields(names), func(name string) bool { return name == "awb_time" })
	if err := f.CheckVoice(f.voice); err != nil {
		return nil, fmt.Errorf("speech.synthesizer.voice: %w", err)
	}
	return f, nil
}

func (f *flite) CheckLanguage(tag string) error {
	if err := onlyEnglish("flite", tag); err != nil {
		return fmt.Errorf("%w; %s", err, moreVoices)
	}
	return nil
}

// CheckVoice is also a security check: flite would load an unknown name as a
// path or URL.
func (f *flite) CheckVoice(name string) error {
	if !slices.Contains(f.voices, strings.ToLower(name)) {
		return fmt.Errorf("voice %q is %w: flite has %s", name, mrcp.ErrUnsupported, strings.Join(f.voices, ", "))
	}
	return nil
}

func (f *flite) Synthesize(ctx context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	voice := cmp.Or(s.Voice, f.voice)
	if err := cmp.Or(f.CheckVoice(voice), f.CheckLanguage(s.Language), checkSpeed(s.Speed, 0.25, 4)); err != nil {
		return mrcp.Audio{}, err
	}
	if script := foreignScript(s.Text); script != "" {
		return mrcp.Audio{}, fmt.Errorf("%s text is %w: flite has only English; %s", script, mrcp.ErrUnsupported, moreVoices)
	}
	text := oneLine(withoutAccents(s.Text))
	if text == "" {
		return silence, nil
	}
	// flite reads its output back to append to it, so on a pipe it hangs.
	dir, err := os.MkdirTemp("", "wmbridge-speech")
	if err != nil {
		return mrcp.Audio{}, err
	}
	defer os.RemoveAll(dir)
	name := filepath.Join(dir, "speech.wav")
	args := []string{"-voice", strings.ToLower(voice), "-f", "-", "-o", name}
	if s.Speed != 0 {
		args = append(args, "--setf", fmt.Sprintf("duration_stretch=%f", 1/s.Speed))
	}
	if _, err := f.run(ctx, text+"\n", args...); err != nil {
		return mrcp.Audio{}, err
	}
	file, err := os.Open(name)
	if err != nil {
		return mrcp.Audio{}, fmt.Errorf("flite made no sound: %w", err)
	}
	defer file.Close()
	sound, err := readAtMost(file, maxAudioSize)
	if err != nil {
		return mrcp.Audio{}, fmt.Errorf("flite: %w", err)
	}
	return readAudio("flite", sound)
}

// plainLetters respells the Latin letters that have no Unicode decomposition.
var plainLetters = strings.NewReplacer(
	"ß", "ss", "æ", "ae", "Æ", "Ae", "œ", "oe", "Œ", "Oe", "ø", "o", "Ø", "O", "ł", "l", "Ł", "L",
	"đ", "d", "Đ", "D", "ð", "th", "Ð", "Th", "þ", "th", "Þ", "Th", "ı", "i",
)

// withoutAccents turns "café" into "cafe", since flite skips letters beyond ASCII.
func withoutAccents(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, plainLetters.Replace(norm.NFKD.String(text)))
}
