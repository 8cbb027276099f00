package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge"
	"github.com/wmbridge/wmbridge/config"
)

func newServe() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve [-c FILE]",
		Short: "Run the server",
		Long:  "Run the server. With no file it listens on loopback only, and any path takes a push.",
		Args:  exactArgs(0),
	}
	sources := addSettingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangUp := make(chan os.Signal, 1)
		signal.Notify(hangUp, syscall.SIGHUP)
		defer signal.Stop(hangUp)
		opts, err := sources()
		if err != nil {
			return err
		}
		opts.Inspect = true
		c, err := loadSettings(opts)
		if err != nil {
			return err
		}
		reload := func(running *config.Config) (*config.Config, error) {
			opts.Running = running
			return loadSettings(opts)
		}
		s, err := wmbridge.Start(c, wmbridge.Options{LogOutput: cmd.ErrOrStderr(), Load: reload, WatchFile: opts.File, Version: versionNumber()})
		if err != nil {
			return err
		}
		defer s.Close()
		for {
			select {
			case <-hangUp:
				_ = s.Reload() // It logs its error.
			case <-cmd.Context().Done():
				return nil
			}
		}
	}
	return cmd
}
