package plugintry

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/wmbridge/wmbridge/plugins"
)

// runToOutput runs the plugin, and writes the file that the options ask for.
func (t *trial) runToOutput(ctx context.Context) error {
	path := t.opts.Output
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case path == "":
		return t.run(ctx, &fileSink{})
	case t.stage != plugins.Picture && extension == ".png":
		return fmt.Errorf("only a picture plugin can write a PNG, and this one is for the %v stage: write an .asf file", t.stage)
	case t.stage != plugins.Picture || extension == ".asf":
		return create(path, func(w io.Writer) error { return t.run(ctx, &fileSink{w: w}) })
	case extension == ".png":
		return t.runToPNG(ctx, path)
	case extension == ".wmv":
		return t.runToWMV(ctx, path)
	default:
		return fmt.Errorf("a picture plugin can write .png, .wmv or .asf, and %s is none of them", path)
	}
}

func create(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(buffered(file, write), file.Close())
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	b := bufio.NewWriter(w)
	return errors.Join(write(b), b.Flush())
}

func (t *trial) runToPNG(ctx context.Context, path string) error {
	t.still.wanted = true
	if err := t.run(ctx, &fileSink{}); err != nil {
		return err
	}
	if err := t.still.writePNG(path); err != nil {
		return err
	}
	if !t.still.reached() && t.opts.At != nil {
		t.warn("no picture left the plugin at or after %v, so %s has the last one", t.still.at, path)
	}
	return nil
}

// runToWMV converts the transcoder's H.264 and AAC, which Windows Media Player
// does not play from ASF.
func (t *trial) runToWMV(ctx context.Context, path string) error {
	engine, err := t.engines.Find(ctx, t.opts.Config.PointDefaults.Transcode.Engine, "wmv2", "wmav2")
	if err != nil {
		return err
	}
	clip, err := os.CreateTemp("", "wmbridge-*.asf")
	if err != nil {
		return err
	}
	defer os.Remove(clip.Name())
	defer clip.Close()
	if err := buffered(clip, func(w io.Writer) error { return t.run(ctx, &fileSink{w: w}) }); err != nil {
		return err
	}
	if _, err := clip.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return create(path, func(w io.Writer) error {
		args := append([]string{"-f", "asf", "-i", "pipe:0"}, engine.KeepTimes()...)
		process, err := engine.Start(ctx, append(args,
			"-c:v", "wmv2", "-q:v", "2", "-c:a", "wmav2", "-b:a", "128k", "-ac", "2", "-ar", "44100", "-f", "asf", "pipe:1"))
		if err != nil {
			return err
		}
		fed := make(chan struct{})
		go func() {
			defer close(fed)
			defer process.Input.Close()
			_, _ = io.Copy(process.Input, clip) // If the engine stops reading, Wait says why.
		}()
		_, err = io.Copy(w, process.Output)
		process.Output.Close() // or after a failed write the engine would block
		<-fed
		return errors.Join(err, process.Wait())
	})
}
