package main

import (
	"io"
	"log/slog"

	"github.com/wmbridge/wmbridge/config"
)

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
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}
	return log, level
}
