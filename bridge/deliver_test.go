package bridge_test

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/wmbridge/wmbridge/bridge"
)

// hook is a filter that runs a function in each call.
type hook struct {
	bridge.Sink
	run func(call string)
}

func (h hook) SetFormat(f *bridge.Format)        { h.run("format"); h.Sink.SetFormat(f) }
func (h hook) Publish(packets ...*bridge.Packet) { h.run("packets"); h.Sink.Publish(packets...) }
func (h hook) End()                              { h.run("end"); h.Sink.End() }

func hookedSource(t *testing.T, run func(p *bridge.Point, call string)) (*bridge.Point, *bridge.Source) {
	var p *bridge.Point
	p = bridge.NewPoint("a", bridge.PointOptions{Filter: func(next bridge.Sink) bridge.Sink {
		return hook{next, func(call string) { run(p, call) }}
	}})
	source, err := p.Claim(bridge.Peer{Agent: "encoder"})
	if err != nil || source.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio}}}) != nil {
		t.Fatal("the source did not start: ", err)
	}
	return p, source
}

func TestAFilterMayAskAboutItsSourceAndDisconnectIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []string
		_, source := hookedSource(t, func(p *bridge.Point, call string) {
			status, _ := p.Source()
			seen = append(seen, call+" "+status.Peer.Agent)
			if _, standingIn := p.Standby(); call == "packets" && (standingIn || p.Starved() || p.Available() == nil || !p.Disconnect()) {
				t.Error("the point does not have its source")
			}
		})
		err := source.Write(&bridge.Packet{Track: 1})
		synctest.Wait()
		if err != nil || !errors.Is(source.Err(), bridge.ErrDisconnected) || !slices.Equal(seen, []string{"format encoder", "packets encoder", "end "}) {
			t.Errorf("the filter saw %q; the write gave %v, and the source ended with %v", seen, err, source.Err())
		}
	})
}

func TestASlowFilterHoldsUpOnlyWritersAndClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls []string
		proceed := make(chan struct{})
		p, source := hookedSource(t, func(_ *bridge.Point, call string) {
			if call == "packets" {
				<-proceed
			}
			calls = append(calls, call)
		})
		go func() { _ = source.Write(&bridge.Packet{Track: 1}) }()
		synctest.Wait()
		go p.Close()
		synctest.Wait()
		if status, ok := p.Source(); !ok || status.Packets != 1 {
			t.Errorf("the source is %+v", status)
		}
		close(proceed)
		if synctest.Wait(); !slices.Equal(calls, []string{"format", "packets", "end"}) {
			t.Errorf("the calls were %q", calls)
		}
	})
}
