// Package rtsp forwards a point's transcode to an RTSP server, by ANNOUNCE and RECORD.
package rtsp

import (
	"context"
	"errors"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/rtsp"
)

// Send is the module.Sender for rtsp and rtsps URLs.
func Send(ctx context.Context, s module.Send) error {
	stream, err := s.Open(ctx, module.Transcoded)
	if err != nil {
		return err
	}
	err = rtsp.Publish(ctx, s.URL, stream, rtsp.PublishOptions{Peer: s.Peer, OnStart: s.OnStart})
	if errors.Is(err, rtsp.ErrTracksChanged) {
		return nil
	}
	return err
}
