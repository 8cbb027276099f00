package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// rawService is a whole player protocol: a connection to its port gets the bytes of the
// point "live". docs/internals/extending.md refers to it as the smallest example.
func rawService() module.Service {
	const name = "raw"
	ports := func(config.Listen) []module.Port { return []module.Port{{Name: name, LogMessage: "serving raw bytes"}} }
	start := func(host module.Host) (module.Instance, error) {
		listener := host.Sockets.Listener(name, "")
		ctx, cancel := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				running.Go(func() { playRaw(ctx, host, conn, inbound.Peer(name, conn.RemoteAddr().String(), "")) })
			}
		})
		audience := &module.Audience{
			Protocol: name, Label: "Raw bytes",
			Disconnect: func(_ string, player netip.AddrPort) bool { return host.Sockets.HangUp(player, name) },
			Links: func(config.Point) []module.Link {
				return []module.Link{{Label: "Raw", Scheme: "tcp", Port: host.PortNumber(name)}}
			},
		}
		return module.Instance{Audience: audience, Close: func() { listener.Close(); cancel(); running.Wait() }}, nil
	}
	return module.Service{Ports: ports, Start: start}
}

func playRaw(ctx context.Context, host module.Host, conn net.Conn, peer bridge.Peer) {
	defer conn.Close()
	if host.Gate.Admit(bridge.Request{Peer: peer, Action: bridge.Play, Point: "live"}) != nil {
		return
	}
	stream, err := host.Points.Open(ctx, "live", module.Original)
	if err != nil {
		return
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Peer: peer, Role: bridge.RolePlayer})
	if err != nil {
		return
	}
	defer reader.Close()
	for batch, err := reader.Read(ctx); err == nil; batch, err = reader.Read(ctx) {
		for _, p := range batch.Packets {
			if _, err := conn.Write(p.Data); err != nil {
				return
			}
		}
	}
}

func TestANewProtocolNeedsOnlyALineInTheListOfModules(t *testing.T) {
	r := newRigWith(t, "points: {live: }", func(c *config.Config, m *modules) {
		c.Listen.Admin = 0
		m.services = append(m.services, rawService())
	})
	r.play(r.start(r.setUp(module.PublishRequest{Point: "live"})), 0, time.Second)
	player := testkit.DialFrom(t, 1, r.Address("raw").String())
	if _, err := io.ReadFull(player, make([]byte, 20)); err != nil {
		t.Fatal(err)
	}
	call := func(method, path string) []byte {
		req, _ := http.NewRequest(method, "http://"+r.Addresses().Admin+path, nil)
		res, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer res.Body.Close()
		body, _ := io.ReadAll(res.Body)
		return body
	}

	var info admin.Info
	var point admin.Point
	if err := errors.Join(json.Unmarshal(call(http.MethodGet, "/api/server"), &info), json.Unmarshal(call(http.MethodGet, "/api/points/live"), &point)); err != nil {
		t.Fatal(err)
	}
	port := int(r.Address("raw").Port())
	if info.Ports["raw"] != port || !slices.Contains(info.Protocols, admin.Protocol{Name: "raw", Label: "Raw bytes", CanDisconnect: true}) {
		t.Errorf("the server is described as %+v", info)
	}
	if point.PlayerCounts["raw"] != 1 || !slices.Contains(point.Links, admin.Link{Label: "Raw", Scheme: "tcp", Port: port}) {
		t.Errorf("the point is described as %+v", point)
	}
	if metrics := string(call(http.MethodGet, "/metrics")); !strings.Contains(metrics, `wmbridge_players{point="live",protocol="raw"} 1`) {
		t.Errorf("the metrics do not count the player:\n%s", metrics)
	}
	if refusal := call(http.MethodDelete, "/api/points/live/players?address="+player.LocalAddr().String()); len(refusal) > 0 {
		t.Fatalf("disconnecting the player gives %s", refusal)
	}
	if _, err := player.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("after it is disconnected, the player reads %v", err)
	}
}

func TestOnlyAReadersRoleMakesItAPlayer(t *testing.T) {
	r := newRig(t, "points: {live: }")
	r.start(r.setUp(module.PublishRequest{Point: "live"}))
	p, withAddress := r.point("live"), bridge.Peer{Address: netip.MustParseAddrPort("192.0.2.1:1")}
	for _, c := range []struct {
		reader          bridge.ReaderOptions
		listed, counted bool
	}{
		{bridge.ReaderOptions{Role: bridge.RoleInternal, Peer: withAddress}, false, false},
		{bridge.ReaderOptions{Role: bridge.RoleMuxer}, false, true},
		{bridge.ReaderOptions{Role: bridge.RolePlayer}, true, true},
	} {
		reader, err := p.Stream().Subscribe(c.reader)
		if err != nil {
			t.Fatal(err)
		}
		if listed := len(r.playersOf(p)) == 1; listed != c.listed || p.hasAudience() != c.counted {
			t.Errorf("%+v is listed: %t, and keeps an on-demand source: %t", c.reader, listed, p.hasAudience())
		}
		reader.Close()
	}
}

// loggedOutput notes what happens to it.
type loggedOutput struct {
	key    string
	events *testkit.Log
}

func (o loggedOutput) Close() { fmt.Fprintf(o.events, "close %s, ", o.key) }

type renewableOutput struct{ loggedOutput }

func (o renewableOutput) Renew(site module.Site) module.Output {
	fmt.Fprintf(o.events, "renew %s, ", o.key)
	return renewableOutput{loggedOutput{site.Settings.Linger.String(), o.events}}
}

func TestAReloadTouchesOnlyTheOutputsWhoseKeysChange(t *testing.T) {
	events := testkit.NewLog(t)
	r := newRigWith(t, "points: {live: {linger: 1s, forward: ['http://a/1', 'http://a/2']}}", func(_ *config.Config, m *modules) {
		start := func(_ module.Site, key string) module.Output {
			fmt.Fprintf(events, "start %s, ", key)
			if strings.HasPrefix(key, "http") {
				return loggedOutput{key, events}
			}
			return renewableOutput{loggedOutput{key, events}}
		}
		m.attachments = []module.Attachment{
			{Keys: func(p config.Point) []string { return p.Forward }, Start: start},
			{Keys: func(p config.Point) []string { return []string{p.Linger.String()} }, Start: start},
		}
	})
	r.change("points: {live: {linger: 2s, forward: ['http://a/3', 'http://a/1']}}")
	r.change("points: {live: {linger: 2s, forward: ['http://a/1']}}")
	want := "start http://a/1, start http://a/2, start 1s, start http://a/3, renew 1s, close http://a/2, close http://a/3, "
	if got := events.String(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
