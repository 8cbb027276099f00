package main

import (
	"context"
	"strconv"
	"sync/atomic"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/pion/rtp"
)

// stock is the default baseline. It relays one publisher through gortsplib's own ServerStream.
type stock struct {
	server *gortsplib.Server
	stream atomic.Pointer[gortsplib.ServerStream]
}

// gortsplib looks for its handlers through these interfaces.
var (
	_ gortsplib.ServerHandlerOnPlay   = (*stock)(nil)
	_ gortsplib.ServerHandlerOnRecord = (*stock)(nil)
)

func serveStock(ctx context.Context, args []string) error {
	ports, err := strconv.Atoi(args[0])
	if err != nil {
		return err
	}
	s := &stock{}
	s.server = &gortsplib.Server{
		Handler: s, RTSPAddress: loopback(ports + rtspPort), UDPRTPAddress: loopback(ports + rtpPort), UDPRTCPAddress: loopback(ports + rtcpPort),
		WriteQueueSize: 512, // as in MediaMTX
	}
	if err := s.server.Start(); err != nil {
		return err
	}
	<-ctx.Done()
	s.server.Close()
	return nil
}

func accepted() *base.Response { return &base.Response{StatusCode: base.StatusOK} }

func (s *stock) find() (*base.Response, *gortsplib.ServerStream, error) {
	if stream := s.stream.Load(); stream != nil {
		return accepted(), stream, nil
	}
	return &base.Response{StatusCode: base.StatusNotFound}, nil, nil
}

func (s *stock) OnAnnounce(c *gortsplib.ServerHandlerOnAnnounceCtx) (*base.Response, error) {
	stream := &gortsplib.ServerStream{Server: s.server, Desc: c.Description}
	err := stream.Initialize()
	if err == nil {
		s.stream.Store(stream)
	}
	return accepted(), err
}

func (s *stock) OnDescribe(*gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return s.find()
}

func (s *stock) OnSetup(c *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if c.Session.State() == gortsplib.ServerSessionStatePreRecord {
		return accepted(), nil, nil
	}
	return s.find()
}

func (*stock) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return accepted(), nil
}

func (s *stock) OnRecord(c *gortsplib.ServerHandlerOnRecordCtx) (*base.Response, error) {
	stream := s.stream.Load()
	c.Session.OnPacketRTPAny(func(media *description.Media, _ format.Format, p *rtp.Packet) {
		_ = stream.WritePacketRTP(media, p) // the players count what is lost
	})
	return accepted(), nil
}
