package server

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

func (s *Server) serveSIP(req *sip.Request, flow sipua.Flow) *sip.Response {
	id := sipua.IDOf(req)
	ss := s.find(func(ss *session) bool { return ss.dialog != nil && ss.dialog.ID == id && ss.peer == flow.Remote.Addr() })
	switch required := sipua.Field(req, "Require"); {
	case !slices.Contains(strings.Split(sipua.Allow, ", "), string(req.Method)):
		res := sipua.Reply(req, sip.StatusMethodNotAllowed)
		res.AppendHeader(sip.NewHeader("Allow", sipua.Allow))
		return res
	case required != "" && required != "timer":
		res := sipua.Reply(req, sip.StatusBadExtension)
		res.AppendHeader(sip.NewHeader("Unsupported", required))
		return res
	case ss != nil && !ss.dialog.Receive(req):
		return sipua.Reply(req, sip.StatusInternalServerError)
	case req.Method == sip.OPTIONS:
		return s.capabilities(req, flow)
	case ss == nil && (id != "" || !req.IsInvite()), req.IsCancel(): // An INVITE is answered at once, so there is never one to cancel.
		return sipua.Reply(req, sip.StatusCallTransactionDoesNotExists)
	case req.Method == sip.BYE:
		ss.hangUp()
		return sipua.Reply(req, sip.StatusOK)
	case ss != nil && len(req.Body()) == 0:
		return ss.accept(req, nil)
	}
	o, err := s.readOffer(req.Body(), ss)
	if err != nil {
		return s.decline(req, flow, sip.StatusNotAcceptableHere, err)
	}
	if ss == nil {
		from := origin{local: flow.Local.Addr(), peer: flow.Remote.Addr(), dialog: s.sip.Accept(flow, "mrcp", req)}
		if ss, err = s.open(from, o.format); err != nil {
			return s.decline(req, flow, sip.StatusServiceUnavailable, err)
		}
	}
	return ss.accept(req, o)
}

func (s *Server) decline(req *sip.Request, flow sipua.Flow, status int, why error) *sip.Response {
	s.config.Log.Info("SIP request refused", "peer", flow.Remote, "method", req.Method, "error", why)
	return sipua.Refuse(req, status, "mrcp", why)
}

// capabilities answers OPTIONS (RFC 6787 7).
func (s *Server) capabilities(req *sip.Request, flow sipua.Flow) *sip.Response {
	control := sdp.Control(0)
	for _, name := range s.resources() {
		control.Attrs = append(control.Attrs, sdp.Attr{Key: "resource", Value: name})
	}
	res := sipua.Reply(req, sip.StatusOK)
	res.AppendHeader(sip.NewHeader("Allow", sipua.Allow))
	res.AppendHeader(sip.NewHeader(wire.ContentType, wire.TypeSDP))
	res.SetBody(sdp.Marshal(flow.Local.Addr(), 1, control, sdp.Audio(0, sdp.SendRecv, media.Codecs()...)))
	return res
}

// offer is a description that can be accepted.
type offer struct {
	sections  []sdp.Media
	audio     int // the index of the audio section, or -1 if there are no resources
	format    media.Format
	resources map[string]int // the index of each resource's section
}

// readOffer parses and validates an SDP offer (RFC 6787 4.2). ss is nil for a
// first offer.
func (s *Server) readOffer(body []byte, ss *session) (*offer, error) {
	sections, err := sdp.Parse(body)
	if err != nil {
		return nil, err
	}
	o := &offer{sections: sections, resources: map[string]int{}}
	for i, m := range sections {
		name := m.Attr("resource")
		_, twice := o.resources[name]
		switch {
		case !strings.HasSuffix(m.Proto, "MRCPv2") || m.Port == 0:
		case m.Proto != sdp.ProtoControl || m.Attr("setup") == "passive":
			return nil, errors.New("the client must open the control connection, without TLS")
		case twice || !slices.Contains(s.resources(), name):
			return nil, fmt.Errorf("the resource %.40q is not available", name)
		default:
			o.resources[name] = i
		}
	}
	o.audio, o.format = sdp.Choose(sections)
	switch {
	case ss == nil && len(o.resources) == 0:
		return nil, errors.New("no MRCP resource is asked for")
	case len(o.resources) == 0: // UniMRCP removes the audio section with its last channel.
		o.audio = -1
	case o.audio < 0:
		return nil, errNoCodec
	case ss != nil && !ss.takes(sections[o.audio]):
		return nil, errOtherCodec
	}
	return o, nil
}

// accept answers an INVITE or UPDATE. Without an offer it only refreshes the session.
func (ss *session) accept(req *sip.Request, o *offer) *sip.Response {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.answer != nil {
		ss.touch()
	}
	var description []byte
	if o != nil {
		ss.apply(o)
	}
	if o != nil || req.IsInvite() {
		description = ss.answer
	}
	res := ss.dialog.OK(req, description)
	// RFC 4028 9. This end never refreshes, so a timer is agreed only if the client will.
	expires := sipua.Field(req, "Session-Expires")
	if expires != "" && strings.Contains(sipua.Field(req, "Supported"), "timer") && wire.Param(expires, "refresher") != "uas" {
		interval, _, _ := strings.Cut(expires, ";")
		res.AppendHeader(sip.NewHeader("Session-Expires", interval+";refresher=uac"))
		res.AppendHeader(sip.NewHeader("Require", "timer"))
	}
	return res
}

func (ss *session) apply(o *offer) {
	answers := make([]sdp.Media, len(o.sections))
	// RFC 6787 4.4: each resource may have its own audio section. One port
	// serves both.
	mids := map[string]bool{}
	for _, i := range o.resources {
		mids[o.sections[i].Attr("cmid")] = true
	}
	for i, m := range o.sections {
		named := m.Attr("mid") != "" && mids[m.Attr("mid")] && m.Proto == sdp.ProtoAudio && m.Port != 0
		if i != o.audio && (!named || !ss.takes(m)) {
			answers[i] = m.Refused()
			continue
		}
		ss.setRemote(m)
		answers[i] = ss.audio(m)
		answers[i].Attrs = append(answers[i].Attrs, sdp.Attr{Key: "mid", Value: cmp.Or(m.Attr("mid"), "1")})
	}
	for _, name := range ss.server.resources() {
		i, wanted := o.resources[name]
		if !wanted {
			ss.remove(name)
			continue
		}
		ss.add(name)
		answers[i] = sdp.Control(ss.server.control.Addr.Port(),
			sdp.Attr{Key: "setup", Value: "passive"},
			sdp.Attr{Key: "connection", Value: cmp.Or(o.sections[i].Attr("connection"), "new")},
			sdp.Attr{Key: "channel", Value: ss.id + "@" + name},
			sdp.Attr{Key: "cmid", Value: cmp.Or(o.sections[i].Attr("cmid"), answers[o.audio].Attr("mid"))})
	}
	if !bytes.Equal(ss.answer, sdp.Marshal(ss.local, ss.revision, answers...)) {
		ss.revision++
		ss.answer = sdp.Marshal(ss.local, ss.revision, answers...)
	}
}
