package sipua

import (
	"net/netip"
	"testing"

	"github.com/emiago/sipgo/sip"
)

func TestARequestWithALowerSequenceNumberIsOutOfOrder(t *testing.T) {
	numbered := func(method sip.RequestMethod, n uint32) *sip.Request {
		req := testRequest("192.0.2.1", nil)
		req.Method, req.CSeq().SeqNo = method, n
		return req
	}
	d := newEndpoint(nil).Accept(Flow{}, "a", numbered(sip.INVITE, 5))
	for _, step := range []struct {
		method  sip.RequestMethod
		n       uint32
		inOrder bool
	}{{sip.BYE, 4, false}, {sip.UPDATE, 9, true}, {sip.INVITE, 8, false}, {sip.CANCEL, 5, true}, {sip.BYE, 10, true}} {
		if got := d.Receive(numbered(step.method, step.n)); got != step.inOrder {
			t.Errorf("%d %s: in order is %v", step.n, step.method, got)
		}
	}
}

func TestARefusedInviteEstablishesNoDialog(t *testing.T) {
	var ack string
	flow := Flow{Local: netip.MustParseAddrPort("192.0.2.1:5060"), write: func(b []byte, _ netip.AddrPort) error {
		ack = string(b)
		return nil
	}}
	d := newEndpoint(nil).Call(flow, "a", sip.Uri{Scheme: "sip", Host: "192.0.2.2"})
	invite := d.build(sip.INVITE, "b", nil)
	refusal := Reply(invite, sip.StatusUnauthorized)
	d.acknowledge(invite, refusal, "b")
	if m, err := newParser().ParseSIP([]byte(ack)); err != nil || m.To().Value() != refusal.To().Value() {
		t.Errorf("the ACK lacks the refusal's tag: %v\n%s", err, ack)
	}
	if id := IDOf(d.build(sip.INVITE, "c", nil)); id != "" {
		t.Errorf("the next INVITE is in the dialog %q", id)
	}
}
