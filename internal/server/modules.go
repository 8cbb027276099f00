package server

import (
	"github.com/wmbridge/wmbridge/internal/forward/push"
	"github.com/wmbridge/wmbridge/internal/forward/rtsp"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source/file"
	"github.com/wmbridge/wmbridge/internal/source/mmsh"
)

// This file lists every module of the server.

// pullers returns what plays each scheme of one point's source, or of its fallback.
func pullers() module.Pullers {
	windowsMedia := mmsh.NewPuller()
	return module.Pullers{
		module.LocalPath: file.Pull,
		"mmsh":           windowsMedia,
		"mms":            windowsMedia,
		"http":           windowsMedia,
		"https":          windowsMedia,
	}
}

// senders returns what sends to each scheme in a point's forward setting.
func senders() module.Senders {
	return module.Senders{
		"http":  push.Send,
		"https": push.Send,
		"rtsp":  rtsp.Send,
		"rtsps": rtsp.Send,
	}
}
