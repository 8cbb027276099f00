package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version and licence of this build",
		Args:  exactArgs(0),
		Run:   func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), version()) },
	}
}

// release is set by the linker, in a release.
var release string

func versionNumber() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func version() string {
	licence := "without the embedded engine, MIT"
	if ffmpeg.HasEmbedded {
		licence = "with the embedded engine, GPLv3"
	}
	return fmt.Sprintf("wmbridge %s (%s, %s/%s, %s)", versionNumber(), runtime.Version(), runtime.GOOS, runtime.GOARCH, licence)
}
