package rtsp

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// The types of a request's body (MS-RTSP 2.2.6.3), in lower case.
const (
	typeSwitch     = "application/x-wms-streamswitch"
	typeConnectLog = "application/x-wms-logconnectstats"
	typePlayLog    = "application/x-wms-logplaystats"
	typeEvent      = "application/x-wms-sendevent"
)

var errTornDown = errors.New("it tore the session down")

// rtpStream is the RTP stream that was set up for an ASF stream. Players accept any ASF
// stream's packets on any RTP stream, and RTP streams that share a port share its sequence
// numbers. So the first RTP stream carries all the packets.
type rtpStream struct {
	*sender
	stream int
	udp    *udpSender // nil over TCP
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

// setup answers SETUP (3.2.5.6.1).
func (a *asfSession) setup(req *base.Request) *base.Response {
	path, stream := streamOf(req.URL)
	if stream == noStream {
		return refuseWith(a.log, base.StatusBadRequest, errors.New("ASF is set up by the stream URLs in the answer to DESCRIBE"))
	}
	name, _ := inbound.PointName(path)
	switch same := bridge.FoldName(name) == bridge.FoldName(a.point); {
	case a.id != "" && !same:
		return refuseWith(a.log, base.StatusBadRequest, errors.New("a session is set up for one point"))
	case a.id == "" && (!same || a.content == nil):
		if refusal := a.open(req, path); refusal != nil {
			return refusal
		}
	}
	c, transport, err := a.newRTPStream(req, stream)
	if err != nil {
		return refuseWith(a.log, base.StatusUnsupportedTransport, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if stream == rtxStream {
		a.setRTX(c)
	} else {
		c.send = a.accessRecord.counting(c.send)
		if refusal := a.switchStreams(req, streamSwitch{to: stream}); refusal != nil {
			return refusal
		}
		for _, t := range a.content.format.Tracks {
			if a.bundled() {
				a.selection.apply(streamSwitch{to: t.ID})
			}
		}
		if i := slices.IndexFunc(a.rtpStreams, func(old *rtpStream) bool { return old.stream == stream }); i >= 0 {
			a.rtpStreams[i] = c
		} else {
			a.rtpStreams = append(a.rtpStreams, c)
		}
	}
	if a.id == "" {
		a.id = newSessionID()
	}
	return &base.Response{StatusCode: base.StatusOK, Header: base.Header{"Transport": transport}}
}

// setRTX replaces the retransmission stream with c, which may be nil. The caller holds the
// mutex, unless nothing is playing.
func (a *asfSession) setRTX(c *rtpStream) {
	a.resender.stop()
	a.rtx, a.resender = c, nil
	if c != nil && c.udp != nil {
		a.resender = a.server.startResender(c.sender, a.log)
	}
}

// newRTPStream uses the first transport of a SETUP that the server supports. It also
// returns the Transport of the response, spelled as Windows Media Services does in 4.4.2.
func (a *asfSession) newRTPStream(req *base.Request, stream int) (*rtpStream, base.HeaderValue, error) {
	t, err := a.server.chooseTransport(req)
	if err != nil {
		return nil, nil, err
	}
	s := &sender{clockRate: asfClockRate, ssrc: secretSSRC(), url: req.URL.CloneWithoutCredentials().String()}
	s.randomize()
	s.base = 0 // 2.2.1.2: the RTP time is the send time
	c := &rtpStream{sender: s, stream: stream, send: a.conn.send}
	var route string
	if t.Protocol == headers.TransportProtocolUDP {
		if err := s.setTransport(headers.Transport{ClientPorts: t.ClientPorts}, a.peer); err != nil {
			return nil, nil, err
		}
		c.udp = overUDP(a.server.udp, []*sender{s})
		c.send = c.udp.send
		route = fmt.Sprintf("UDP;unicast;server_port=%d-%d;%s", a.server.udpNumbers[0], a.server.udpNumbers[1], clientPorts(req, t.ClientPorts))
	} else {
		channel := 2 * min(stream, 127)
		ids := cmp.Or(t.InterleavedIDs, &[2]int{channel, channel + 1})
		if err := s.setTransport(headers.Transport{InterleavedIDs: ids}, a.peer); err != nil {
			return nil, nil, err
		}
		route = fmt.Sprintf("TCP;unicast;interleaved=%d-%d", ids[0], ids[1])
	}
	return c, base.HeaderValue{fmt.Sprintf("RTP/AVP/%s;ssrc=%08x;mode=PLAY", route, s.ssrc)}, nil
}

// clientPorts repeats the parameter of a SETUP, which may name one port or two.
func clientPorts(req *base.Request, ports *[2]int) string {
	one := fmt.Sprintf("client_port=%d", ports[0])
	if strings.Contains(first(req.Header, "Transport"), one+"-") {
		return fmt.Sprintf("%s-%d", one, ports[1])
	}
	return one
}

// secretSSRC returns an SSRC that can't be guessed, since it authenticates NACKs (5.1).
func secretSSRC() uint32 {
	var b [4]byte
	rand.Read(b[:])
	return binary.BigEndian.Uint32(b[:])
}

// switchStreams applies the switch in a request's body or, if there is no body, implied.
// It returns the response that refuses it, if any. The caller holds the mutex.
func (a *asfSession) switchStreams(req *base.Request, implied streamSwitch) *base.Response {
	change := implied
	if len(req.Body) > 0 || req.Method == base.SetParameter {
		var err error
		if change, err = parseSwitch(string(req.Body)); err != nil {
			return refuseWith(a.log, base.StatusBadRequest, err)
		}
	}
	if change.level == noFrames && req.Method == base.Teardown {
		// The streams are not checked: 4.4.4.2 names the stream twice, and after 4.4.5 it
		// may belong to the previous playlist entry.
		a.selection.apply(change)
		return nil
	}
	for _, stream := range []int{implied.to, change.to} {
		if _, known := a.content.format.Track(stream); !known && stream != noStream {
			return refuseWith(a.log, base.StatusBadRequest, fmt.Errorf("there is no stream %d", stream))
		}
	}
	a.selection.apply(change)
	return nil
}

// teardown ends one stream (3.2.5.6.2), or the session and its connection (3.2.5.17).
func (a *asfSession) teardown(req *base.Request) *base.Response {
	path, stream := streamOf(req.URL)
	if name, _ := inbound.PointName(path); stream == noStream || bridge.FoldName(name) != bridge.FoldName(a.point) {
		_ = a.pause() // the teardown, and not this error, is the reason to log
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
	if stream == rtxStream {
		a.setRTX(nil)
	}
	a.rtpStreams = slices.DeleteFunc(a.rtpStreams, func(c *rtpStream) bool { return c.stream == stream })
	return ok()
}

func (a *asfSession) setParameter(req *base.Request) *base.Response {
	switch kind := mediaType(req); {
	case kind == typeSwitch && a.id == "":
		return refuseWith(a.log, base.StatusMethodNotValidInThisState, errors.New("no stream has been set up"))
	case kind == typeSwitch: // 3.2.5.6.3
		a.mu.Lock()
		defer a.mu.Unlock()
		if refusal := a.switchStreams(req, streamSwitch{}); refusal != nil {
			return refusal
		}
	case (kind == typeConnectLog || kind == typePlayLog) && a.id == "":
		return refuseWith(a.log, base.StatusSessionNotFound, errors.New("a log needs a session"))
	case kind == typeConnectLog || kind == typePlayLog:
		a.accessRecord.report(req.Body)
	case kind == typeUDPPairs:
		return a.udpPairs(req)
	case kind == typeEvent: // we subscribe to no events, so it is ignored (2.2.7.11)
	case len(req.Body) > 0:
		return refuseWith(a.log, base.StatusParameterNotUnderstood, fmt.Errorf("a body of the type %.60q is not understood", kind))
	}
	return ok()
}
