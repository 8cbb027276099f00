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

// droppedLines returns the count of the lines that a command's log has dropped.
func droppedLines(cmd *cobra.Command) func() uint64 {
	if queue, ok := cmd.ErrOrStderr().(*logqueue.Queue); ok {
		return queue.Dropped
	}
	return nil
}

// newLogger returns the log that c asks for, with the warnings about c in it.
func newLogger(w io.Writer, c *config.Config) *slog.Logger {
	log, _ := newLoggerWithLevel(w, c)
	return log
}

func newLoggerWithLevel(w io.Writer, c *config.Config) (*slog.Logger, *slog.LevelVar) {
	level := &slog.LevelVar{}
	level.Set(c.Log.Level)
	opts := &slog.HandlerOptions{Level: level}
	log := slog.New(slog.NewTextHandler(w, opts))
	if c.Log.Format == "json" {
		log = slog.New(slog.NewJSONHandler(w, opts))
	}
	if queue, ok := w.(*logqueue.Queue); ok {
		queue.ReportTo(log)
	}
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}
	return log, level
}
