package web

import (
	"context"
	"errors"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/watch"
)

// Messages are for the public, so they name no setting and use none of the manual's terms.
var (
	starting = watch.Status{State: watch.Starting, Message: "Starting…"}
	offAir   = watch.Status{
		State: watch.Waiting, Reason: watch.OffAir, Message: "Waiting for the broadcast. It will start here by itself.",
	}
	interrupted = watch.Status{
		State: watch.Waiting, Reason: watch.Interrupted, Message: "The broadcast has been interrupted. It will continue here as soon as it is back.",
	}
	ended    = watch.Status{State: watch.Waiting, Reason: watch.Ended, Message: "The broadcast has ended."}
	notFound = watch.Status{
		State: watch.Unavailable, Reason: watch.NotFound, Message: "There is no broadcast at this address. Check the link that you were given.",
	}
	notTranscoded = watch.Status{
		State: watch.Unavailable, Detail: "transcode.when is never",
		Message: "This broadcast can't be played in a browser. Open it in a player, such as VLC.",
	}
)

// pauses holds what a viewer is told for each reason that nothing plays.
var pauses = map[module.Pause]watch.Status{
	module.NoBroadcast: offAir,
	module.Starting:    {State: watch.Waiting, Message: starting.Message},
	module.Interrupted: interrupted,
	module.Ended:       ended,
}

var captionStates = map[module.CaptionState]watch.Captions{
	module.NoCaptions:        watch.NoCaptions,
	module.CaptionsAvailable: watch.CaptionsAvailable,
	module.CaptionsFailing:   watch.CaptionsFailing,
}

// status answers the poll of an open page. The page counts as a viewer, so the poll
// starts an on-demand source, the transcoder and the muxer.
func (s *site) status(ctx context.Context, name string, viewer bridge.Peer) watch.Status {
	stream, failure := s.hls.Status(ctx, name, viewer.Address.Addr())
	p, err := s.Points.Find(name)
	if err != nil {
		if s.Settings().AutoPoints {
			return offAir
		}
		return notFound
	}
	point := p.Status()
	status := statusWithoutHLS(p.Settings(), point)
	title := status.Title
	switch {
	case status.State == watch.Unavailable:
	case errors.Is(failure, bridge.ErrOffAir) || stream.Stalled:
		status = pauses[point.Pause]
	case failure != nil:
		status = watch.Status{
			State: watch.Unavailable, Detail: failure.Error(),
			Message: "This broadcast can't be played in a browser at the moment. A player such as VLC may work.",
		}
	case stream.Stream != "":
		status = watch.Status{State: watch.Live}
	}
	status.Title, status.Stream, status.Captions = title, stream.Stream, captionStates[point.Captions]
	status.Picture, status.Sound = stream.Picture, stream.Sound
	for _, r := range stream.Renditions {
		status.Renditions = append(status.Renditions, watch.Rendition(r))
	}
	return status
}

// statusWithoutHLS describes a live point without starting its muxer.
func statusWithoutHLS(settings config.Point, point module.Status) watch.Status {
	status := starting
	switch {
	case settings.Transcode.When == config.WhenNever:
		status = notTranscoded
	case point.Format == nil || !point.HasSource:
		status = pauses[point.Pause]
	}
	if point.Format != nil {
		status.Title = point.Format.Title
	}
	return status
}
