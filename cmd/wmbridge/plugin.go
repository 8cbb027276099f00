package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/plugintry"
	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
)

func newPlugin() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin",
		Short: "Write, build and test WebAssembly filters",
		Example: "  wmbridge plugin new myfilter\n" +
			"  wmbridge plugin build myfilter -o myfilter.wasm\n" +
			"  wmbridge plugin test myfilter.wasm talk.wmv",
		Args: exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newPluginNew(), newPluginBuild(), newPluginTest())
	return cmd
}

func newPluginNew() *cobra.Command {
	cmd := &cobra.Command{Use: "new DIR", Short: "Write a small filter to start from, with a test", Args: exactArgs(1)}
	lang := cmd.Flags().String("lang", "go", "`language`: go, rust or c")
	stage := cmd.Flags().String("stage", "source", "the filter's `stage`: source or picture")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := scaffold.NewForStage(args[0], scaffold.Lang(strings.ToLower(*lang)), scaffold.Stage(strings.ToLower(*stage))); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Written. Next: wmbridge plugin build %q -o filter.wasm\n", args[0])
		return nil
	}
	return cmd
}

func newPluginBuild() *cobra.Command {
	cmd := &cobra.Command{Use: "build DIR -o FILE.wasm", Short: "Compile a filter", Args: exactArgs(1)}
	output := cmd.Flags().StringP("output", "o", "filter.wasm", "the `file` to write")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return scaffold.Build(cmd.Context(), args[0], *output, cmd.ErrOrStderr())
	}
	return cmd
}

func newPluginTest() *cobra.Command {
	var opts plugintry.Options
	cmd := &cobra.Command{Use: "test FILE.wasm INPUT.asf", Short: "Run a filter on a file, as the server would", Args: exactArgs(2)}
	flags := cmd.Flags()
	output := flags.StringP("output", "o", "", "write what leaves the filter's stage to this ASF `file`")
	sets := flags.StringArray("set", nil, "a setting of the filter, as `KEY=VALUE`; repeat a key for a list")
	flags.DurationVar(&opts.Plugin.TimeLimit, "time-limit", 0, "what a call may take (default 50ms)")
	memory := flags.Uint16("memory-limit", 0, "in `MiB` (default 64)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		opts.Plugin.Path, opts.Plugin.MemoryLimit = args[0], int(min(*memory, 2048))<<20
		if opts.Plugin.Settings, err = parseSettings(*sets); err != nil {
			return err
		}
		if opts.Config, err = config.Load(config.Options{Env: os.Environ()}); err != nil {
			return err
		}
		opts.Logger = newLogger(cmd.ErrOrStderr(), opts.Config)
		in, err := openInput(args[1])
		if err != nil {
			return err
		}
		defer in.Close()
		opts.Input = interruptible(cmd.Context(), in)
		if *output != "" {
			file, createErr := createUnless(*output, args)
			if createErr != nil {
				return createErr
			}
			w := bufio.NewWriter(file)
			defer func() { err = errors.Join(err, w.Flush(), file.Close()) }()
			opts.Output = w
		}
		result, err := plugintry.Run(cmd.Context(), opts)
		if result != nil {
			fmt.Fprint(cmd.OutOrStdout(), result)
		}
		return err
	}
	return cmd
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

// createUnless creates a file, unless it is one of the inputs.
func createUnless(path string, inputs []string) (*os.File, error) {
	if existing, err := os.Stat(path); err == nil {
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
				return nil, fmt.Errorf("-o would overwrite the input %s", input)
			}
		}
	}
	return os.Create(path)
}
