package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/server"
)

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check -c FILE",
		Short: "Validate the settings, and print them without secrets",
		Args:  exactArgs(0),
	}
	sources := addSettingFlags(cmd)
	short := cmd.Flags().Bool("short", false, "print only the settings that differ from the defaults")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		opts, err := sources()
		if err != nil {
			return err
		}
		opts.Inspect = true
		c, err := loadSettings(opts)
		if err != nil {
			return err
		}
		for _, warning := range c.Warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		warnings, err := server.CheckPlugins(c)
		for _, warning := range warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		if err != nil {
			return err
		}
		if *short {
			return c.DumpShort(cmd.OutOrStdout(), filepath.Dir(opts.File))
		}
		return c.Dump(cmd.OutOrStdout())
	}
	return cmd
}
