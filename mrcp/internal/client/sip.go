package client

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

var errBye = errors.New("the server ended the session")

// sipTransport is the transport of MRCP version 2.
type sipTransport struct {
	session *Session
	address string
	tcp     bool
	to      sip.Uri

	endpoint *sipua.Endpoint
	call     atomic.Pointer[call]
	up       bool // the INVITE was accepted
	channels map[string]channel
}

// call is a SIP dialog, and the SDP for a re-INVITE that changes nothing.
type call struct {
	*sipua.Dialog
	unchanged []byte
}

type channel struct {
	id   string
	conn *ctrlconn.Conn
}

func (t *sipTransport) setUp(ctx context.Context) error {
	s := t.session
	endpoint, flow, err := sipua.Dial(ctx, t.address, t.tcp, t.answer)
	if err != nil {
		return err
	}
	t.endpoint = endpoint
	audio, err := s.offer(flow.Local.Addr(), flow.Remote.Addr())
	if err != nil {
		return err
	}
	c := &call{endpoint.Call(flow, "mrcp", t.to), t.describe(flow.Local.Addr(), audio, 2)}
	t.call.Store(c)
	res, err := c.Do(ctx, sip.INVITE, t.describe(flow.Local.Addr(), audio, 1), sip.NewHeader("Supported", "timer"))
	if err != nil {
		return err
	}
	t.up = res.IsSuccess()
	if !t.up {
		return fmt.Errorf("INVITE: %w", sipRefusal(res))
	}
	answer, err := sdp.Parse(res.Body())
	if err != nil {
		return err
	}
	if err := t.connect(ctx, answer, flow.Remote.Addr()); err != nil {
		return err
	}
	s.running.Go(func() { t.refresh(c, res) })
	return s.agree(answer, flow.Remote.Addr())
}

func sipRefusal(res *sip.Response) error {
	return fmt.Errorf("SIP %d %s", res.StatusCode, inbound.Printable(res.Reason+" "+sipua.Field(res, "Warning"), 300))
}

// describe returns the SDP offer with the given version (RFC 6787 4.2). Only the
// first channel of version 1 of the offer asks for a new connection.
func (t *sipTransport) describe(local netip.Addr, audio sdp.Media, version int) []byte {
	var sections []sdp.Media
	for i, resource := range t.session.resources {
		connection := "existing"
		if i == 0 && version == 1 {
			connection = "new"
		}
		sections = append(sections, sdp.Control(9,
			sdp.Attr{Key: "setup", Value: "active"}, sdp.Attr{Key: "connection", Value: connection},
			sdp.Attr{Key: "resource", Value: resource}, sdp.Attr{Key: "cmid", Value: "1"}))
	}
	audio.Attrs = append(slices.Clip(audio.Attrs), sdp.Attr{Key: "mid", Value: "1"})
	return sdp.Marshal(local, version, append(sections, audio)...)
}

// connect opens the control channels of an answer.
func (t *sipTransport) connect(ctx context.Context, answer []sdp.Media, server netip.Addr) error {
	t.channels = map[string]channel{}
	conns := map[netip.AddrPort]*ctrlconn.Conn{}
	for _, resource := range t.session.resources {
		i := slices.IndexFunc(answer, func(m sdp.Media) bool {
			return m.Proto == sdp.ProtoControl && m.Port != 0 && strings.HasSuffix(m.Attr("channel"), "@"+resource)
		})
		if i < 0 {
			return fmt.Errorf("the server does not offer the resource %s", resource)
		}
		address := addressOf(answer[i], server)
		conn := conns[address]
		if conn == nil || answer[i].Attr("connection") == "new" {
			var err error
			if conn, err = ctrlconn.Dial(ctx, address.String()); err != nil {
				return fmt.Errorf("the control connection: %w", err)
			}
			conns[address] = conn
			t.session.running.Go(func() { t.session.lost(t.read(conn)) })
		}
		t.channels[resource] = channel{answer[i].Attr("channel"), conn}
	}
	return nil
}

func (t *sipTransport) read(conn *ctrlconn.Conn) error {
	for {
		r, err := conn.Next(nil)
		if err != nil {
			return err
		}
		m, err := wire.ReadV2(r)
		if err != nil {
			return err
		}
		m.Header = m.Header.Without(wire.ChannelID)
		t.session.deliver(m)
	}
}

func (t *sipTransport) send(resource string, m *wire.Message) error {
	c, req := t.channels[resource], *m
	req.Header = append(wire.Header{{Name: wire.ChannelID, Value: c.id}}, m.Header.Without(wire.ChannelID)...)
	message := req.MarshalV2()
	if err := checkSize(message); err != nil {
		return err
	}
	return c.conn.Write(message)
}

// refresh renews the session at half its interval, for as long as the responses
// make this end the refresher (RFC 4028 7.2 and 10).
func (t *sipTransport) refresh(c *call, res *sip.Response) {
	s := t.session
	method, description := sip.INVITE, c.unchanged
	if strings.Contains(sipua.Field(res, "Allow"), "UPDATE") {
		method, description = sip.UPDATE, nil
	}
	for {
		expires := sipua.Field(res, "Session-Expires") + sipua.Field(res, "x")
		interval, _, _ := strings.Cut(expires, ";")
		seconds, _ := strconv.ParseInt(strings.TrimSpace(interval), 10, 32)
		if seconds <= 0 || wire.Param(expires, "refresher") == "uas" || !s.sleep(time.Duration(seconds)*time.Second/2) {
			return
		}
		var err error
		res, err = c.Do(s.ctx, method, description,
			sip.NewHeader("Supported", "timer"), sip.NewHeader("Session-Expires", interval+";refresher=uac"))
		if err == nil && !res.IsSuccess() {
			err = sipRefusal(res)
		}
		if err != nil {
			s.end(fmt.Errorf("refreshing the session: %w", err))
			return
		}
	}
}

// answer handles the server's requests: BYE, and its own session refreshes.
func (t *sipTransport) answer(req *sip.Request, _ sipua.Flow) *sip.Response {
	c := t.call.Load()
	if c == nil || sipua.IDOf(req) != c.ID {
		return sipua.Reply(req, sip.StatusCallTransactionDoesNotExists)
	}
	if !c.Receive(req) {
		return sipua.Reply(req, sip.StatusInternalServerError)
	}
	switch req.Method {
	case sip.BYE:
		t.session.end(errBye)
		return sipua.Reply(req, sip.StatusOK)
	case sip.INVITE, sip.UPDATE, sip.OPTIONS:
		var description []byte
		if req.IsInvite() || len(req.Body()) > 0 {
			description = c.unchanged
		}
		res := c.OK(req, description)
		if interval, _, _ := strings.Cut(sipua.Field(req, "Session-Expires"), ";"); interval != "" {
			res.AppendHeader(sip.NewHeader("Session-Expires", interval+";refresher=uac"))
			res.AppendHeader(sip.NewHeader("Require", "timer"))
		}
		return res
	default:
		return sipua.Reply(req, sip.StatusMethodNotAllowed)
	}
}

// close sends BYE before it closes the control connections. Otherwise the server
// would send a BYE of its own.
func (t *sipTransport) close() {
	if t.endpoint == nil {
		return
	}
	if t.up && !errors.Is(t.session.Err(), errBye) {
		ctx, cancel := context.WithTimeout(context.Background(), teardownTimeout)
		defer cancel()
		_, _ = t.call.Load().Do(ctx, sip.BYE, nil)
	}
	for _, c := range t.channels {
		c.conn.Close()
	}
	t.endpoint.Close()
}
