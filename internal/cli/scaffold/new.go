// Package scaffold creates plugin projects and compiles them to WebAssembly. It
// needs neither a checkout nor a network, since each project gets a copy of its
// SDK.
package scaffold

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/wmbridge/wmbridge/sdk"
)

// Lang is a language that has an SDK.
type Lang string

// The languages.
const (
	Go   Lang = "go"
	Rust Lang = "rust"
	C    Lang = "c"
)

// Stage is a plugin stage that has a template.
type Stage string

// The stages.
const (
	Source  Stage = "source"
	Picture Stage = "picture"
)

// templates holds a project for each language, and under "picture" the files
// that differ for that stage. A file that Go or Git would act on in this
// repository has the suffix ".tmpl".
//
//go:embed all:templates
var templates embed.FS

// sdkFolders says where each SDK is in sdk.Sources, and where it goes in a project.
var sdkFolders = map[Lang]struct{ from, to string }{
	Go:   {"plugin", "sdk/plugin"},
	Rust: {"rust", "sdk"},
	C:    {"c", "sdk"},
}

// New writes a project with a source filter that passes everything, and its test.
// The folder must be empty or missing.
func New(dir string, lang Lang) error { return NewForStage(dir, lang, Source) }

// NewForStage is [New] with a choice of stage. The picture filter turns the
// picture black and white.
func NewForStage(dir string, lang Lang, stage Stage) error {
	if stage != Source && stage != Picture {
		return fmt.Errorf("there is no template for the stage %q: choose source or picture; "+
			"for pcm, output or text, change the stage that the source filter registers", stage)
	}
	folders, ok := sdkFolders[lang]
	if !ok {
		return fmt.Errorf("there is no SDK for %q: choose go, rust or c", lang)
	}
	if dir == "" {
		return errors.New("the project's folder has no name")
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty: choose a new folder", dir)
	}
	if err := copyTree(dir, templates, path.Join("templates", string(lang)), false); err != nil {
		return err
	}
	if stage != Source {
		if err := copyTree(dir, templates, path.Join("templates", string(stage), string(lang)), false); err != nil {
			return err
		}
	}
	return copyTree(filepath.Join(dir, filepath.FromSlash(folders.to)), sdk.Sources, folders.from, true)
}

func copyTree(dir string, files fs.FS, root string, skipGoTests bool) error {
	return fs.WalkDir(files, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || skipGoTests && strings.HasSuffix(name, "_test.go") {
			return err
		}
		to := filepath.Join(dir, filepath.FromSlash(strings.TrimSuffix(name[len(root):], ".tmpl")))
		if entry.IsDir() {
			return os.MkdirAll(to, 0o777)
		}
		content, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		return os.WriteFile(to, content, 0o666)
	})
}
