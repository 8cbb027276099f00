package main

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/plugintry"
	"github.com/wmbridge/wmbridge/internal/server"
)

func newPluginTest() *cobra.Command {
	var opts plugintry.Options
	cmd := &cobra.Command{
		Use: "test FILE.wasm INPUT.asf", Short: "Run a filter on a file, as the server would", Args: exactArgs(2),
		Example: "  wmbridge plugin test lipsync.wasm talk.wmv --set delay=120ms -o out.asf\n" +
			"  wmbridge plugin test overlay.wasm talk.wmv --file logo=logo.png --cue Hello --at 5s -o look.png",
	}
	flags := cmd.Flags()
	flags.StringVarP(&opts.Output, "output", "o", "", "write what leaves the filter's stage to this ASF `file`; for pictures also .png or .wmv")
	at := flags.Duration("at", 0, "the time of the picture in a .png (default 2s, or the middle of a shorter input)")
	flags.DurationVar(&opts.Length, "length", 0, "use only so much of the input (default all)")
	sets := flags.StringArray("set", nil, "a setting of the filter, as `KEY=VALUE`; repeat a key for a list")
	files := flags.StringArray("file", nil, "a file for the filter to read, as `NAME=PATH`")
	cues := flags.StringArray("cue", nil, "a caption to add, as `[TIME[+DURATION]=]TEXT`; with no time it begins at --at")
	debug := flags.Bool("debug", false, "show the filter's debug lines")
	flags.DurationVar(&opts.Plugin.TimeLimit, "time-limit", 0, "what a call may take (default 50ms)")
	memory := flags.Uint16("memory-limit", 0, "in `MiB` (default 64)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		opts.Plugin.Path, opts.Plugin.MemoryLimit = args[0], int(min(*memory, 2048))<<20
		if *at < 0 || opts.Length < 0 {
			return errors.New("--at and --length can't be negative")
		}
		if flags.Changed("at") {
			opts.At = at
		}
		if opts.Plugin.Settings, err = parseSettings(*sets); err != nil {
			return err
		}
		if opts.Plugin.Files, err = parseFiles(*files); err != nil {
			return err
		}
		if opts.Cues, err = parseCues(*cues); err != nil {
			return err
		}
		if err := checkNotAnInput(opts.Output, slices.AppendSeq(slices.Clone(args), maps.Values(opts.Plugin.Files))); err != nil {
			return err
		}
		return runPluginTest(cmd, opts, args[1], *debug)
	}
	return cmd
}

func runPluginTest(cmd *cobra.Command, opts plugintry.Options, input string, debug bool) (err error) {
	if opts.Config, err = config.Load(config.Options{Env: os.Environ()}); err != nil {
		return err
	}
	opts.Logger = newLogger(cmd.ErrOrStderr(), opts.Config)
	opts.PluginLogger = opts.Logger
	if debug {
		settings := opts.Config.Log
		settings.Level = slog.LevelDebug
		opts.PluginLogger, _ = server.NewLogger(cmd.ErrOrStderr(), settings)
	}
	in, err := openInput(input)
	if err != nil {
		return err
	}
	defer in.Close()
	opts.Input = interruptible(cmd.Context(), in)
	result, err := plugintry.Run(cmd.Context(), opts)
	if result != nil {
		fmt.Fprint(cmd.OutOrStdout(), result)
		for _, warning := range result.Warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
	}
	return err
}

func parseSettings(pairs []string) (map[string]string, error) {
	settings := make(map[string]string)
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, errors.New("--set takes KEY=VALUE, as in --set delay=120ms")
		}
		if before, isList := settings[key]; isList {
			value = before + "\n" + value
		}
		settings[key] = value
	}
	return settings, nil
}

func parseFiles(pairs []string) (map[string]string, error) {
	paths := make(map[string]string)
	for _, pair := range pairs {
		name, path, _ := strings.Cut(pair, "=")
		if name == "" || path == "" {
			return nil, errors.New("--file takes NAME=PATH, as in --file logo=logo.png")
		}
		if _, twice := paths[name]; twice {
			return nil, fmt.Errorf("--file gives %q twice", name)
		}
		paths[name] = path
	}
	return paths, nil
}

func parseCues(texts []string) (cues []plugintry.Cue, err error) {
	for _, text := range texts {
		cue, err := plugintry.ParseCue(text)
		if err != nil {
			return nil, fmt.Errorf("--cue %q: %w", text, err)
		}
		cues = append(cues, cue)
	}
	return cues, nil
}

// checkNotAnInput refuses an output that is one of the inputs.
func checkNotAnInput(output string, inputs []string) error {
	if existing, err := os.Stat(output); err == nil {
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
				return fmt.Errorf("-o would overwrite the input %s", input)
			}
		}
	}
	return nil
}
