package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/wmbridge/wmbridge/config"
)

// findNative returns the installed FFmpeg that command names.
func findNative(ctx context.Context, command string) (*Engine, error) {
	path, err := locate(command, ownFolders())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	e := &Engine{Name: config.EngineFFmpeg, path: path}
	if err := e.findEncoders(ctx); err != nil {
		return nil, fmt.Errorf("%s does not work: %w", path, err)
	}
	e.oldSync = !e.accepts(ctx, "-fps_mode", "passthrough") && e.accepts(ctx, "-vsync", "passthrough")
	return e, nil
}

// locate returns the path of command. A bare name is looked for on the PATH, and then in
// own, this program's folders, which is where FFmpeg is usually put on Windows.
//
// It never runs a program just because it is in the working folder, where anyone may have
// left it. Windows looks there first, and exec.LookPath then returns exec.ErrDot. That error
// also comes when the working folder is this program's own, as after a double click, so it
// must not end the search.
func locate(command string, own []string) (string, error) {
	path, err := exec.LookPath(command)
	if err == nil {
		return path, nil
	}
	if filepath.Base(command) != command {
		return "", fmt.Errorf("%s is not installed (%w)", command, errors.Unwrap(err))
	}
	// LookPath may have stopped at the working folder, ahead of the rest of the PATH.
	for _, dir := range append(filepath.SplitList(os.Getenv("PATH")), own...) {
		if !filepath.IsAbs(dir) {
			continue
		}
		if path, err := exec.LookPath(filepath.Join(dir, command)); err == nil {
			return path, nil
		}
	}
	if errors.Is(err, exec.ErrDot) {
		return "", fmt.Errorf("%s is only in the working folder, and is not run from there: "+
			"put it beside wmbridge, or give its whole path in the ffmpeg setting", command)
	}
	return "", fmt.Errorf("%s is not installed (it is neither on the PATH nor beside wmbridge)", command)
}

// ownFolders returns the folder of this program. If that was started by a symbolic link,
// some systems report the link, so the folder of its target is returned too.
func ownFolders() []string {
	self, err := os.Executable()
	if err != nil {
		return nil
	}
	folders := []string{filepath.Dir(self)}
	if target, err := filepath.EvalSymlinks(self); err == nil && target != self {
		folders = append(folders, filepath.Dir(target))
	}
	return folders
}
