package plugintest_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestFailsAFilterThatMisusesAPicture(t *testing.T) {
	for _, c := range []struct {
		text string
		act  func(plugin.Host, *plugin.Packet)
	}{
		{"in place", func(_ plugin.Host, p *plugin.Packet) { *p = p.Clone() }},
		{"keeps its time", func(_ plugin.Host, p *plugin.Packet) { p.Time++ }},
		{"can't be emitted", func(h plugin.Host, p *plugin.Packet) { h.Emit(*p) }},
		{"event name", func(h plugin.Host, _ *plugin.Packet) { plugin.Event(h, "Black!", "") }},
	} {
		f := &fake{packet: func(h plugin.Host, p *plugin.Packet) plugin.Verdict {
			c.act(h, p)
			return plugin.Changed
		}}
		got, done := &failure{TB: t}, make(chan struct{})
		go func() {
			defer close(done)
			f.start(got, plugin.Picture).Send(plugintest.Picture{}.Packet())
		}()
		if <-done; !strings.Contains(got.message, c.text) {
			t.Errorf("the failure is %q, want one with %q", got.message, c.text)
		}
	}
}

func TestShowsCuesOnlyWhereTheServerWould(t *testing.T) {
	for _, c := range []struct {
		stage plugin.Stage
		kinds plugin.Kind
		want  []plugintest.Event
	}{
		{plugin.Picture, plugin.AllKinds, []plugintest.Event{{Name: "cue", Text: "Hello"}}},
		{plugin.Picture, plugin.Video, nil},
		{plugin.PCM, plugin.Audio | plugin.Text, []plugintest.Event{{Name: "cue", Text: "Hello"}}},
		{plugin.PCM, plugin.AllKinds, nil},
	} {
		plugin.Register(c.stage, c.kinds, func(h plugin.Host) (plugin.Filter, error) {
			return &fake{host: h, flush: func(plugin.Host) {}, packet: func(h plugin.Host, p *plugin.Packet) plugin.Verdict {
				plugin.Event(h, "cue", string(p.Data))
				h.Cue(0, 0, "ignored")
				return plugin.Changed
			}}, nil
		})
		d := plugintest.Start(t, nil)
		d.Cue(0, time.Second, "Hello")
		if out := d.Flush(); len(out) > 0 || !slices.Equal(d.Events, c.want) {
			t.Errorf("stage %d with kinds %d put out %v and raised %v", c.stage, c.kinds, out, d.Events)
		}
	}
}
