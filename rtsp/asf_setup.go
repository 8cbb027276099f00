package rtsp

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/inbound"
)

// The types of a request's body (MS-RTSP 2.2.6.3), in lower case.
const (
	typeSwitch     = "application/x-wms-streamswitch"
	typeConnectLog = "application/x-wms-logconnectstats"
	typePlayLog    = "application/x-wms-logplaystats"
	typeEvent      = "application/x-wms-sendevent"
)

var errTornDown = errors.New("it tore the session down")

// carrier is the RTP stream that was set up for an ASF stream. Players take any
// stream's packets from any, and those on one port count them together. So the
// first carries them all.
type carrier struct {
	*sender
	stream int
	udp    bool
	send   func(framed []byte) error
}

func mediaType(req *base.Request) string {
	name, _, _ := strings.Cut(first(req.Header, "Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(name))
}

// selects reports whether a request adds or replaces a stream.
func selects(req *base.Request) bool {
	return req.Method == base.Setup || req.Method == base.SetParameter && mediaType(req) == typeSwitch
}

// setup follows 3.2.5.6.1.
func (a *asfSession) setup(req *base.Request) *base.Response {
	path, stream := streamOf(req.URL)
	if stream == noStream {
		return answer(a.log, base.StatusBadRequest, errors.New("ASF is set up by the stream URLs in the answer to DESCRIBE"))
	}
	name, _ := inbound.PointName(path)
	switch same := bridge.FoldName(name) == bridge.FoldName(a.point); {
	case a.id != "" && !same:
		return answer(a.log, base.StatusBadRequest, errors.New("a session is set up for one point"))
	case a.id == "" && (!same || a.content == nil):
		if refusal := a.open(req, path); refusal != nil {
			return refusal
		}
	}
	c, transport, err := a.newCarrier(req, stream)
	if err != nil {
		return answer(a.log, base.StatusUnsupportedTransport, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if stream == rtxStream {
		a.rtx = c
	} else {
		c.send = a.visit.counting(c.send)
		if refusal := a.switchStreams(req, streamSwitch{to: stream}); refusal != nil {
			return refusal
		}
		for _, t := range a.content.format.Tracks {
			if a.bundled() {
				a.selection.apply(streamSwitch{to: t.ID})
			}
		}
		if i := slices.IndexFunc(a.carriers, func(old *carrier) bool { return old.stream == stream }); i >= 0 {
			a.carriers[i] = c
		} else {
			a.carriers = append(a.carriers, c)
		}
	}
	if a.id == "" {
		a.id = newSessionID()
	}
	return &base.Response{StatusCode: base.StatusOK, Header: base.Header{"Transport": transport}}
}

// newCarrier takes the first transport of a SETUP that the server has, and returns
// the Transport of the answer.
func (a *asfSession) newCarrier(req *base.Request, stream int) (*carrier, base.HeaderValue, error) {
	var offered headers.Transports
	if err := offered.Unmarshal(req.Header["Transport"]); err != nil {
		return nil, nil, fmt.Errorf("the Transport header is invalid: %w", err)
	}
	opts := &a.server.opts
	for _, t := range offered {
		udp := t.Protocol == headers.TransportProtocolUDP
		if t.Secure || t.Delivery != nil && *t.Delivery == headers.TransportDeliveryMulticast || udp && (opts.RTP == nil || t.ClientPorts == nil) {
			continue
		}
		s := &sender{clockRate: asfClockRate, ssrc: rand.Uint32(), url: req.URL.CloneWithoutCredentials().String()}
		s.randomize()
		s.base = 0 // 2.2.1.2: the RTP time is the send time
		c := &carrier{sender: s, stream: stream, udp: udp, send: a.conn.send}
		chosen := headers.Transport{Protocol: t.Protocol, Delivery: new(headers.TransportDeliveryUnicast), SSRC: &s.ssrc, Mode: new(headers.TransportModePlay)}
		if udp {
			chosen.ClientPorts, chosen.ServerPorts = t.ClientPorts, &[2]int{portOf(opts.RTP), portOf(opts.RTCP)}
		} else if chosen.InterleavedIDs = t.InterleavedIDs; t.InterleavedIDs == nil {
			channel := 2 * min(stream, 127)
			chosen.InterleavedIDs = &[2]int{channel, channel + 1}
		}
		err := s.aim(chosen, a.peer)
		if udp {
			c.send = overUDP(a.server.udp, []*sender{s}).send
		}
		return c, chosen.Marshal(), err
	}
	return nil, nil, errors.New("none of the transports is RTP over TCP, or over UDP where that is on")
}

// switchStreams applies the switch in a request's body, or else implied. It returns
// the answer that refuses it, if any. The caller holds the mutex.
func (a *asfSession) switchStreams(req *base.Request, implied streamSwitch) *base.Response {
	change := implied
	if len(req.Body) > 0 || req.Method == base.SetParameter {
		var err error
		if change, err = parseSwitch(string(req.Body)); err != nil {
			return answer(a.log, base.StatusBadRequest, err)
		}
	}
	if change.level == noFrames && req.Method == base.Teardown {
		// 4.4.4.2 names the stream twice, and after 4.4.5 it may be one of the last entry.
		a.selection.apply(change)
		return nil
	}
	for _, stream := range []int{implied.to, change.to} {
		if _, known := a.content.format.Track(stream); !known && stream != noStream {
			return answer(a.log, base.StatusBadRequest, fmt.Errorf("there is no stream %d", stream))
		}
	}
	a.selection.apply(change)
	return nil
}

// teardown ends one stream (3.2.5.6.2), or the session and its connection (3.2.5.17).
func (a *asfSession) teardown(req *base.Request) *base.Response {
	path, stream := streamOf(req.URL)
	if name, _ := inbound.PointName(path); stream == noStream || bridge.FoldName(name) != bridge.FoldName(a.point) {
		_ = a.pause() // the player's own reason for leaving is the one to log
		a.afterReply = func() {
			a.release(errTornDown)
			a.conn.Close()
		}
		return ok()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if refusal := a.switchStreams(req, streamSwitch{from: stream}); refusal != nil {
		return refusal
	}
	a.carriers = slices.DeleteFunc(a.carriers, func(c *carrier) bool { return c.stream == stream })
	return ok()
}

func (a *asfSession) setParameter(req *base.Request) *base.Response {
	switch kind := mediaType(req); {
	case kind == typeSwitch && a.id == "":
		return answer(a.log, base.StatusMethodNotValidInThisState, errors.New("no stream has been set up"))
	case kind == typeSwitch: // 3.2.5.6.3
		a.mu.Lock()
		defer a.mu.Unlock()
		if refusal := a.switchStreams(req, streamSwitch{}); refusal != nil {
			return refusal
		}
	case (kind == typeConnectLog || kind == typePlayLog) && a.id == "":
		return answer(a.log, base.StatusSessionNotFound, errors.New("a log needs a session"))
	case kind == typeConnectLog || kind == typePlayLog:
		a.visit.report(req.Body)
	case kind == typeUDPPairs:
		return a.udpPairs(req)
	case kind == typeEvent: // none was subscribed to (2.2.7.11)
	case len(req.Body) > 0:
		return answer(a.log, base.StatusParameterNotUnderstood, fmt.Errorf("a body of the type %.60q is not understood", kind))
	}
	return ok()
}
