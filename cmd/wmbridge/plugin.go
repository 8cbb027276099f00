package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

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
