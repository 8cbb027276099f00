// Package demo holds the clips that "wmbridge demo" plays, and the plugins that it runs.
package demo

import (
	_ "embed" // for the clips and the plugins
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/config"
)

//go:generate sh generate.sh
//go:generate go run ../../../cmd/wmbridge plugin build plugin -o tally.wasm
//go:generate go run ../../../cmd/wmbridge plugin build overlay -o overlay.wasm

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

// overlay is overlay/overlay.c, compiled.
//
//go:embed overlay.wasm
var overlay []byte

// Plugins are the demo's plugins, in a temporary folder.
type Plugins struct {
	// Tally counts what the encoder sends.
	Tally config.Plugin
	// Overlay draws a logo, a clock and captions on Clip and Talk.
	Overlay config.Plugin
	dir     string
}

// InstallPlugins writes the plugins and their files. The overlay's clock shows
// the zone of now.
func InstallPlugins(now time.Time) (*Plugins, error) {
	glyphs, err := renderGlyphs()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "wmbridge-demo")
	if err != nil {
		return nil, err
	}
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.WriteFile(path, content, 0o600))
		return path
	}
	const day = 24 * 60 * 60
	_, offset := now.Zone()
	p := &Plugins{
		Tally: config.Plugin{Path: write("tally.wasm", Plugin)},
		Overlay: config.Plugin{
			Path:   write("overlay.wasm", overlay),
			Files:  config.PluginFiles{"glyphs": write("glyphs", glyphs)},
			Config: config.PluginConfig{"utc_offset": strconv.Itoa((offset + day) % day)},
		},
		dir: dir,
	}
	if err != nil {
		p.Remove()
		return nil, err
	}
	return p, nil
}

// Remove deletes the folder.
func (p *Plugins) Remove() { os.RemoveAll(p.dir) }
