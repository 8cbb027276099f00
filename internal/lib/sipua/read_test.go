package sipua

import (
	"bufio"
	"bytes"
	"errors"
	"flag"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/emiago/sipgo/sip"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func testRequest(host string, body []byte) *sip.Request {
	flow := Flow{Local: netip.AddrPortFrom(netip.MustParseAddr(host), 5060), TCP: true}
	d := newEndpoint(nil).Call(flow, "a", sip.Uri{Scheme: "sip", Host: host})
	req := d.build(sip.INVITE, sip.GenerateBranch(), nil)
	d.describe(req, body)
	return req
}

func TestAStreamIsCutIntoItsMessages(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		req := testRequest(rapid.SampledFrom([]string{"192.0.2.1", "2001:db8::1"}).Draw(t, "host"), rapid.SliceOf(rapid.Byte()).Draw(t, "body"))
		r := bufio.NewReader(iotest.OneByteReader(strings.NewReader(req.String() + req.String())))
		for range 2 {
			if m, err := readMessage(r); err != nil || !complete(m) || transactionKey(m) != transactionKey(req) || !bytes.Equal(m.Body(), req.Body()) {
				t.Fatal(m, err)
			}
		}
	})
}

func TestAnOversizedMessageIsRefused(t *testing.T) {
	head := len(testRequest("192.0.2.1", make([]byte, 10_000)).String()) - 10_000
	for over, want := range []error{nil, errTooLarge} {
		text := testRequest("192.0.2.1", make([]byte, 32<<10+over-head)).String()
		if _, err := readMessage(bufio.NewReader(strings.NewReader(text))); !errors.Is(err, want) {
			t.Errorf("%d bytes give %v", len(text), err)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(testRequest("192.0.2.1", []byte("v=0")).String())
	f.Fuzz(func(t *testing.T, text string) {
		m, err := readMessage(bufio.NewReader(strings.NewReader(text)))
		if req, ok := m.(*sip.Request); err == nil && ok && complete(req) {
			d := newEndpoint(nil).Accept(Flow{}, "a", req)
			if res := d.OK(req, nil); transactionKey(res) != transactionKey(req) || !complete(d.build(sip.BYE, "b", nil)) {
				t.Fatal(res)
			}
		}
	})
}
