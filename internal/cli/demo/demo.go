// Package demo holds the clips that "wmbridge demo" plays, and the plugin that it runs.
package demo

import (
	_ "embed" // for the clips and the plugin
	"os"
	"path/filepath"
)

//go:generate sh generate.sh
//go:generate go run ../../../cmd/wmbridge plugin build plugin -o tally.wasm

// Clip is ten seconds of WMV 8 and WMA at 320x240 and 25 fps. At every odd second
// it has a white flash and a beep, both 100 ms long.
//
//go:embed clip.wmv
var Clip []byte

// Talk is twelve seconds of synthetic speech, with its waveform as the video.
//
//go:embed talk.wmv
var Talk []byte

// Plugin is plugin/tally.c, compiled.
//
//go:embed tally.wasm
var Plugin []byte

// InstallPlugin writes Plugin to a temporary file, which remove deletes.
func InstallPlugin() (path string, remove func(), err error) {
	dir, err := os.MkdirTemp("", "wmbridge-demo")
	if err != nil {
		return "", nil, err
	}
	path, remove = filepath.Join(dir, "tally.wasm"), func() { os.RemoveAll(dir) }
	if err := os.WriteFile(path, Plugin, 0o600); err != nil {
		remove()
		return "", nil, err
	}
	return path, remove, nil
}
