package server

import (
	"io"
	"log/slog"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/logqueue"
)

// NewLogger returns the log that the settings ask for, and its level, for Options.
func NewLogger(w io.Writer, settings config.Log) (*slog.Logger, *slog.LevelVar) {
	level := &slog.LevelVar{}
	level.Set(settings.Level)
	opts := &slog.HandlerOptions{Level: level}
	log := slog.New(slog.NewTextHandler(w, opts))
	if settings.Format == "json" {
		log = slog.New(slog.NewJSONHandler(w, opts))
	}
	if queue, ok := w.(*logqueue.Queue); ok {
		queue.ReportTo(log)
	}
	return log, level
}
