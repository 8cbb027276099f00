package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/awake"
	"github.com/wmbridge/wmbridge/internal/encoder"
	"github.com/wmbridge/wmbridge/internal/peering"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	// A server that sends nothing for this long is given up.
	stallTimeout = 15 * time.Second
	// A server may run maxLead ahead of real time, as with a fast start, and its clock
	// may gain maxDrift. Beyond that it is sending a file, and is read at its pace.
	maxLead  = 10 * time.Second
	maxDrift = 0.02
	// More damaged packets in a row than this are no stream.
	maxDamaged = 100
)

var errStalled = fmt.Errorf("the server has sent nothing for %v", stallTimeout)

// origin is a server that has begun to play.
type origin interface {
	Read() (wmsp.Message, error)
	Close() error
}

func dialOrigin(ctx context.Context, u *url.URL) (origin, netip.AddrPort, error) {
	var address atomic.Pointer[netip.AddrPort]
	client, err := wmsp.Dial(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(c httptrace.GotConnInfo) {
		remote, _ := netip.ParseAddrPort(c.Conn.RemoteAddr().String())
		address.Store(&remote)
	}}), u.String(), wmsp.ClientOptions{})
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err // without the URL's query
		}
		return nil, netip.AddrPort{}, err
	}
	return client, *address.Load(), nil
}

// stream plays one URL. It reports whether any packet came, and why no more do.
func (p *player) stream(ctx context.Context, u *url.URL) (played bool, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stalled := awake.AfterFunc(p.stallTimeout, func() { cancel(errStalled) })
	defer stalled.Stop()
	client, address, err := p.dial(ctx, u)
	if err != nil {
		return false, peering.CauseOr(ctx, err)
	}
	defer client.Close()
	s, err := p.claim(ctx, cancel, bridge.Peer{Protocol: "pull", Address: address, Agent: shown(u.String())})
	if err != nil {
		return false, err
	}
	defer s.Close()
	r := receiver{feed: asfbridge.NewFeed(s), pacer: &p.pacer}
	for err == nil {
		stalled.Reset(p.stallTimeout)
		var m wmsp.Message
		if m, err = client.Read(); err == nil {
			stalled.Stop()
			err = r.take(ctx, m)
		}
	}
	if errors.Is(err, io.EOF) {
		err = errEnded
	}
	return r.played, peering.CauseOr(ctx, err)
}

// receiver puts a server's messages into a point.
type receiver struct {
	feed       *asfbridge.Feed
	pacer      *encoder.Pacer
	packetSize int
	packet     asf.Packet
	played     bool
	damaged    int
}

func (r *receiver) take(ctx context.Context, m wmsp.Message) error {
	if m.Header != nil {
		header, err := asf.ParseHeader(m.Header)
		if err != nil {
			return err
		}
		r.pacer.Splice()
		r.packetSize = header.File.PacketSize
		_, err = r.feed.Header(m.Header)
		return err
	}
	if r.packet.Unmarshal(m.Packet, r.packetSize) == nil && len(r.packet.Payloads) > 0 {
		if err := r.pacer.Wait(ctx, r.packet.SendTime); err != nil {
			return err
		}
	}
	err := r.feed.Packet(m.Packet)
	if err == nil {
		r.played, r.damaged = true, 0
	} else if r.damaged++; r.damaged < maxDamaged && !lostThePoint(err) {
		return nil
	}
	return err
}
