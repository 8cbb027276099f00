package main

import (
	"context"
	"errors"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtp"
)

// videoFrame is a complete frame that a player has received.
type videoFrame struct {
	time    time.Duration // since the first frame
	arrived time.Time
	key     bool
}

// watch plays a server's stream with gortsplib's client until enough returns true.
func watch(s *server, enough func([]videoFrame) bool) ([]videoFrame, error) {
	ctx, cancel := context.WithTimeout(s.feeding, timeout)
	defer cancel()
	url, err := base.ParseURL("rtsp://" + s.address(rtspPort) + "/live")
	if err != nil {
		return nil, err
	}
	client := &gortsplib.Client{Scheme: url.Scheme, Host: url.Host, Transport: new(gortsplib.TransportTCP)}
	if err := client.Start2(); err != nil {
		return nil, err
	}
	defer client.Close()
	session, _, err := client.Describe(url)
	if err != nil {
		return nil, err
	}
	var video *format.H264
	media := session.FindFormat(&video)
	if media == nil {
		return nil, errors.New("the stream has no H.264")
	}
	decoder, err := video.CreateDecoder()
	if err := errors.Join(err, client.SetupAll(session.BaseURL, session.Medias)); err != nil {
		return nil, err
	}
	var frames []videoFrame
	var first uint32
	done := make(chan []videoFrame, 1)
	client.OnPacketRTP(media, video, func(p *rtp.Packet) {
		units, err := decoder.Decode(p)
		if err != nil || enough(frames) {
			return // the frame is not whole yet, or began before the player joined
		}
		if len(frames) == 0 {
			first = p.Timestamp
		}
		frames = append(frames, videoFrame{time.Duration(p.Timestamp-first) * time.Second / 90000, time.Now(), h264.IsRandomAccess(units)})
		if enough(frames) {
			done <- frames
		}
	})
	if _, err := client.Play(nil); err != nil {
		return nil, err
	}
	select {
	case got := <-done:
		return got, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
