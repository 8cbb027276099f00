package server

import (
	"log/slog"

	"github.com/wmbridge/wmbridge/internal/forward"
	forwardpush "github.com/wmbridge/wmbridge/internal/forward/push"
	forwardrtsp "github.com/wmbridge/wmbridge/internal/forward/rtsp"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/mmsh"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
	"github.com/wmbridge/wmbridge/internal/service/push"
	"github.com/wmbridge/wmbridge/internal/service/rtsp"
	"github.com/wmbridge/wmbridge/internal/service/web"
	"github.com/wmbridge/wmbridge/internal/source/file"
	sourcemmsh "github.com/wmbridge/wmbridge/internal/source/mmsh"
	"github.com/wmbridge/wmbridge/internal/store/record"
)

// modules is all that a server can listen for, pull from and send to.
type modules struct {
	// services start in this order and stop in reverse. Their routes are tried in this
	// order, and the dashboard lists their links in it.
	services    []module.Service
	attachments []module.Attachment
	// pullers returns a new table for each list of sources, since a puller may keep state.
	pullers func() module.Pullers
}

// allModules is the one list of wmbridge's modules. Each server gets its own.
func allModules(log *slog.Logger) modules {
	return modules{
		services: []module.Service{
			mmsh.Service(),
			rtsp.Service(),
			web.Service(), // HLS, watch pages and ASX files
			push.Service(),
			msrp.Service(),
		},
		attachments: []module.Attachment{
			record.Attachment(log),
			forward.Attachment(module.Senders{
				"http":  forwardpush.Send,
				"https": forwardpush.Send,
				"rtsp":  forwardrtsp.Send,
				"rtsps": forwardrtsp.Send,
			}),
		},
		pullers: func() module.Pullers {
			windowsMedia := sourcemmsh.NewPuller()
			return module.Pullers{
				module.LocalPath: file.Pull,
				"mmsh":           windowsMedia,
				"mms":            windowsMedia,
				"http":           windowsMedia,
				"https":          windowsMedia,
			}
		},
	}
}
