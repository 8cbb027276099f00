package main

import (
	"fmt"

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
	return withSettings(cmd, func(c *config.Config) error {
		log := newLogger(cmd.ErrOrStderr(), c)
		s, err := server.Start(c, log)
		if err != nil {
			return err
		}
		<-cmd.Context().Done()
		log.Info("shutting down")
		s.Close()
		return nil
	})
}

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check -c FILE",
		Short: "Validate the settings, and print them without secrets",
		Args:  exactArgs(0),
	}
	return withSettings(cmd, func(c *config.Config) error {
		for _, warning := range c.Warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		if err := server.CheckPlugins(c); err != nil {
			return err
		}
		return c.Dump(cmd.OutOrStdout())
	})
}
