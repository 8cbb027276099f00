package main

import (
	"io"
	stdlog "log"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/logqueue"
	"github.com/wmbridge/wmbridge/internal/server"
)

// withQueuedLog is for a command that carries media. That must go on while standard
// error is blocked, or is a pipe whose reader has gone.
func withQueuedLog(cmd *cobra.Command) *cobra.Command {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// Unlike an ignored signal, one that is caught is not inherited by the engines.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		queue := logqueue.New(cmd.ErrOrStderr())
		defer queue.Close()
		cmd.SetErr(queue)
		stdlog.SetOutput(queue) // which some libraries write to
		return run(cmd, args)
	}
	return cmd
}

// newLogger returns the log that c asks for, and logs the warnings about c.
func newLogger(w io.Writer, c *config.Config) *slog.Logger {
	log, _ := server.NewLogger(w, c.Log)
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}
	return log
}
