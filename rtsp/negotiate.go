package rtsp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"
)

// chooseTransport returns the first transport of a SETUP that the server supports.
func (s *Server) chooseTransport(req *base.Request) (headers.Transport, error) {
	var offered headers.Transports
	if err := offered.Unmarshal(req.Header["Transport"]); err != nil {
		return headers.Transport{}, fmt.Errorf("the Transport header is invalid: %w", err)
	}
	i := slices.IndexFunc(offered, func(t headers.Transport) bool {
		multicast := t.Delivery != nil && *t.Delivery == headers.TransportDeliveryMulticast
		return !t.Secure && !multicast && (t.Protocol == headers.TransportProtocolTCP || s.opts.RTP != nil && t.ClientPorts != nil)
	})
	if i < 0 {
		return headers.Transport{}, errors.New("none of the transports is RTP over TCP, or over UDP where that is on")
	}
	return offered[i], nil
}

// hideUDP turns a SETUP for UDP into one for TCP, and returns the player's ports. For any
// other request it returns nil.
//
// gortsplib sends no media here, so all it would do for UDP is read the RTCP port and time
// players out. The server does both itself, because gortsplib's reader stops for good at
// the first error, drops the NACKs of MS-RTSP and accepts no wrapped socket, and its timer
// keeps running while the process is suspended.
func (s *Server) hideUDP(req *base.Request) *[2]int {
	if req.Method != base.Setup {
		return nil
	}
	t, err := s.chooseTransport(req)
	if err != nil || t.Protocol != headers.TransportProtocolUDP {
		return nil // gortsplib refuses what is invalid
	}
	req.Header["Transport"] = headers.Transport{Protocol: headers.TransportProtocolTCP, Mode: t.Mode}.Marshal()
	return t.ClientPorts
}

// udpTransport is the Transport that answers a SETUP for a player's ports.
func (s *Server) udpTransport(ports *[2]int, ssrc *uint32) headers.Transport {
	return headers.Transport{
		Protocol: headers.TransportProtocolUDP, Delivery: new(headers.TransportDeliveryUnicast),
		ClientPorts: ports, ServerPorts: &s.udpNumbers, SSRC: ssrc,
	}
}
