package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/engine"
)

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version and licence of this build",
		Args:  exactArgs(0),
		Run:   func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), version()) },
	}
}

func version() string {
	number, licence := "(devel)", "without the embedded engine, MIT"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		number = info.Main.Version
	}
	if engine.HasEmbedded {
		licence = "with the embedded engine, GPLv3"
	}
	return fmt.Sprintf("wmbridge %s (%s, %s/%s, %s)", number, runtime.Version(), runtime.GOOS, runtime.GOARCH, licence)
}
