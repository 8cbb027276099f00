package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/server"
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
		c, err := loadForServer(opts)
		if err != nil {
			return err
		}
		opts.RequireKeys = true
		reload := func() (*config.Config, error) { return loadForServer(opts) }
		log, level := newLoggerWithLevel(cmd.ErrOrStderr(), c)
		s, err := server.Start(c, server.Options{Logger: log, Level: level, Version: versionNumber(), Load: reload, File: opts.File})
		if err != nil {
			return err
		}
		defer s.Close()
		for {
			select {
			case <-hangUp:
				_, _ = s.Reload() // it logs what is wrong
			case <-cmd.Context().Done():
				log.Info("shutting down")
				return nil
			}
		}
	}
	return cmd
}

// loadForServer loads the settings, and adds the warnings that depend on this machine.
func loadForServer(opts config.Options) (*config.Config, error) {
	c, err := config.Load(opts)
	if err == nil {
		c.Warnings = append(c.Warnings, pathWarnings(c)...)
	}
	return c, err
}

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check -c FILE",
		Short: "Validate the settings, and print them without secrets",
		Args:  exactArgs(0),
	}
	return withSettings(cmd, func(c *config.Config) error {
		for _, warning := range append(c.Warnings, pathWarnings(c)...) {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		if err := server.CheckPlugins(c); err != nil {
			return err
		}
		return c.Dump(cmd.OutOrStdout())
	})
}
