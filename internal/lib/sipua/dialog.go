package sipua

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/emiago/sipgo/sip"
)

// Allow lists the methods that both client and server accept.
const Allow = "INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE"

// Dialog is one call (RFC 3261 12). Its requests use the same flow as its INVITE, whatever
// hosts its header fields name.
type Dialog struct {
	Flow Flow
	// ID is what IDOf returns for the peer's requests.
	ID string

	endpoint *Endpoint
	user     string // the user part of our Contact
	callID   sip.CallIDHeader
	local    sip.FromHeader

	mu       sync.Mutex
	remote   sip.ToHeader
	target   sip.Uri
	routes   []string
	sequence uint32
	received uint32 // the peer's latest sequence number
}

// IDOf returns the dialog that a request is in, or "" if it is in none.
func IDOf(req *sip.Request) string {
	if tag := req.To().Params.GetOr("tag", ""); tag != "" {
		return tag + " " + req.CallID().Value()
	}
	return ""
}

func (e *Endpoint) newDialog(flow Flow, user, callID string, local sip.Uri) *Dialog {
	tag := rand.Text()
	return &Dialog{
		Flow: flow, ID: tag + " " + callID, endpoint: e, user: user, callID: sip.CallIDHeader(callID),
		local: sip.FromHeader{Address: local, Params: sip.HeaderParams{{K: "tag", V: tag}}},
	}
}

// Escape makes any name fit for the user part of a URI (RFC 3261 19.1.2).
func Escape(name string) string { return strings.ReplaceAll(url.QueryEscape(name), "+", "%20") }

// Call returns a dialog that its first INVITE will establish. User names this end,
// and has been through Escape.
func (e *Endpoint) Call(flow Flow, user string, to sip.Uri) *Dialog {
	d := e.newDialog(flow, user, rand.Text(), sip.Uri{Scheme: "sip", User: user, Host: flow.Local.Addr().String()})
	d.remote, d.target = sip.ToHeader{Address: to}, to
	return d
}

// Accept returns the dialog that an INVITE asks for. User is as for Call.
func (e *Endpoint) Accept(flow Flow, user string, invite *sip.Request) *Dialog {
	d := e.newDialog(flow, user, invite.CallID().Value(), invite.To().Address)
	d.received = invite.CSeq().SeqNo
	d.remote, d.target, d.routes = invite.From().AsTo(), invite.From().Address, recordedRoutes(invite)
	if contact := invite.Contact(); contact != nil {
		d.target = contact.Address
	}
	return d
}

// Receive records a request from the peer in d, and reports whether its CSeq is in order.
// One that is not must be answered with 500 (RFC 3261 12.2.2).
func (d *Dialog) Receive(req *sip.Request) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case req.IsCancel(): // It has the CSeq number of the request that it cancels.
		return true
	case req.CSeq().SeqNo < d.received:
		return false
	}
	d.received = req.CSeq().SeqNo
	if contact := req.Contact(); contact != nil && (req.IsInvite() || req.Method == sip.UPDATE) {
		d.target = contact.Address
	}
	return true
}

func recordedRoutes(m sip.Message) []string { return Fields(m, "Record-Route") }

// OK returns the response that accepts a request in d. The description may be nil.
func (d *Dialog) OK(req *sip.Request, description []byte) *sip.Response {
	res := Reply(req, sip.StatusOK)
	res.To().Params.Add("tag", d.local.Params.GetOr("tag", ""))
	d.describe(res, description)
	return res
}

func (d *Dialog) describe(m sip.Message, description []byte) {
	m.AppendHeader(d.Flow.contact(d.user))
	m.AppendHeader(sip.NewHeader("Allow", Allow))
	if description != nil {
		m.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
	}
	m.SetBody(description)
}

// build returns a request with the next CSeq number, or with that of invite if invite is
// not nil.
func (d *Dialog) build(method sip.RequestMethod, branch string, invite *sip.Request) *sip.Request {
	d.mu.Lock()
	defer d.mu.Unlock()
	sequence := d.sequence + 1
	if invite != nil {
		sequence = invite.CSeq().SeqNo
	}
	d.sequence = max(d.sequence, sequence)
	via := &sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: "UDP",
		Host: d.Flow.Local.Addr().String(), Port: int(d.Flow.Local.Port()),
		Params: sip.HeaderParams{{K: "branch", V: branch}, {K: "rport"}},
	}
	if d.Flow.TCP {
		via.Transport = "TCP"
	}
	req := sip.NewRequest(method, d.target)
	for _, h := range []sip.Header{
		via, sip.NewHeader("Max-Forwards", "70"), sip.HeaderClone(&d.local), sip.HeaderClone(&d.remote), &d.callID,
		&sip.CSeqHeader{SeqNo: sequence, MethodName: method},
	} {
		req.AppendHeader(h)
	}
	for _, route := range d.routes {
		req.AppendHeader(sip.NewHeader("Route", route))
	}
	req.SetBody(nil)
	return req
}

// Do sends a request, and returns its final response.
func (d *Dialog) Do(ctx context.Context, method sip.RequestMethod, description []byte, fields ...sip.Header) (*sip.Response, error) {
	branch := sip.GenerateBranch()
	req := d.build(method, branch, nil)
	for _, h := range fields {
		req.AppendHeader(h)
	}
	if method != sip.BYE {
		d.describe(req, description)
	}
	res, err := d.endpoint.request(ctx, d.Flow, req)
	switch {
	case err != nil && req.IsInvite():
		_ = d.Flow.send(d.build(sip.CANCEL, branch, req))
		fallthrough
	case err != nil:
		return nil, fmt.Errorf("%s: %w", method, err)
	case req.IsInvite():
		d.acknowledge(req, res, branch)
	}
	return res, nil
}

// acknowledge sends an ACK, and stores it to be sent again if the response is
// retransmitted. The ACK is part of the INVITE's transaction only after a failure (RFC
// 3261 17.1.1.3).
func (d *Dialog) acknowledge(invite *sip.Request, res *sip.Response, branch string) {
	d.mu.Lock()
	// A refusal establishes nothing, so the INVITE can be sent again with a login.
	if res.IsSuccess() {
		if !d.remote.Params.Has("tag") {
			d.remote, d.routes = *res.To(), recordedRoutes(res)
			slices.Reverse(d.routes)
		}
		branch = sip.GenerateBranch()
		if res.Contact() != nil {
			d.target = res.Contact().Address
		}
	}
	d.mu.Unlock()
	ack := d.build(sip.ACK, branch, invite)
	ack.To().Params = res.To().Params.Clone()
	d.endpoint.mu.Lock()
	d.endpoint.acked.Put(transactionKey(invite), ack)
	d.endpoint.mu.Unlock()
	_ = d.Flow.send(ack)
}

// Field returns the values of a field of m, joined by commas.
func Field(m sip.Message, name string) string {
	return strings.Join(Fields(m, name), ",")
}

// Fields returns the values of a header field of m, one for each occurrence.
func Fields(m sip.Message, name string) (values []string) {
	for _, f := range m.GetHeaders(name) {
		values = append(values, f.Value())
	}
	return values
}
