package plugintest_test

import (
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

// fake is a filter made of functions.
type fake struct {
	host     plugin.Host
	packet   func(plugin.Host, *plugin.Packet) plugin.Verdict
	metadata func(plugin.Host) []plugin.Entry
	flush    func(plugin.Host)
}

func (f *fake) Packet(p *plugin.Packet) plugin.Verdict { return f.packet(f.host, p) }

func (f *fake) Metadata(entries []plugin.Entry) []plugin.Entry {
	if f.metadata == nil {
		return entries
	}
	return f.metadata(f.host)
}

func (f *fake) Flush() { f.flush(f.host) }

func (f *fake) start(t testing.TB, stage plugin.Stage) *plugintest.Driver {
	plugin.Register(stage, plugin.Video|plugin.Audio, func(h plugin.Host) (plugin.Filter, error) {
		f.host = h
		return f, nil
	})
	return plugintest.Start(t, nil)
}

// failure stands in for a test that is meant to fail.
type failure struct {
	testing.TB
	message string
}

func (f *failure) Fatalf(format string, args ...any) {
	f.message = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func wantFailure(t *testing.T, f *fake, stage plugin.Stage, kind plugin.Kind, text string) {
	t.Helper()
	got, done := &failure{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		f.start(got, stage).Send(plugin.Packet{Kind: kind, Data: []byte{0, 0, 1, 9}})
	}()
	if <-done; !strings.Contains(got.message, text) {
		t.Errorf("the failure is %q, want one with %q", got.message, text)
	}
}

func TestFailsWhereTheServerWould(t *testing.T) {
	type (
		host   = plugin.Host
		packet = *plugin.Packet
	)
	check := func(stage plugin.Stage, kind plugin.Kind, text string, act func(host, packet)) {
		t.Helper()
		wantFailure(t, &fake{packet: func(h host, p packet) plugin.Verdict {
			act(h, p)
			return plugin.Changed
		}}, stage, kind, text)
	}
	for text, act := range map[string]func(host, packet){
		"is empty":            func(_ host, p packet) { p.Data = nil },
		"16 MiB":              func(_ host, p packet) { p.Data = make([]byte, 16<<20+1) },
		"over a minute":       func(_ host, p packet) { p.Time += 61 * time.Second },
		"no track 9":          func(_ host, p packet) { p.Track = 9 },
		"which is of kind 2":  func(_ host, p packet) { p.Track = 2 },
		"not of a wanted":     func(_ host, p packet) { p.Track, p.Kind = 4, plugin.Data },
		"not valid UTF-8":     func(h host, _ packet) { h.Cue(0, 0, "\xff") },
		"over 4 KiB":          func(h host, _ packet) { h.Cue(0, 0, strings.Repeat("a", 4097)) },
		"a cue lasts":         func(h host, _ packet) { h.Cue(0, time.Hour, "a") },
		"does not match":      func(h host, _ packet) { h.Count("Frames", 1) },
		"take the value -1":   func(h host, _ packet) { h.Count("a", -1) },
		"take the value +Inf": func(h host, _ packet) { h.Gauge("a", math.Inf(1)) },
		"counter and a gauge": func(h host, _ packet) { h.Count("a", 1); h.Gauge("a", 1) },
		"no such level":       func(h host, _ packet) { h.Log(4, "a") },
	} {
		check(plugin.Source, plugin.Video, text, act)
	}
	check(plugin.PCM, plugin.Audio, "whole samples", func(_ host, p packet) { p.Data = p.Data[:2] })
	check(plugin.Output, plugin.Video, "start code", func(_ host, p packet) { p.Data = p.Data[1:] })
	wantFailure(t, &fake{packet: func(host, packet) plugin.Verdict { return 7 }}, plugin.Source, plugin.Video, "no verdict")

	for text, edit := range map[string]func(host) []plugin.Entry{
		"may emit":        func(h host) []plugin.Entry { h.Cue(0, 0, "a"); return nil },
		"can't be added":  func(host) []plugin.Entry { return []plugin.Entry{{Name: "Script/URL"}} },
		"only be removed": func(host) []plugin.Entry { return []plugin.Entry{{Name: "Branding"}} },
		"has no name":     func(host) []plugin.Entry { return []plugin.Entry{{}} },
		"64 KiB":          func(host) []plugin.Entry { return []plugin.Entry{{Name: strings.Repeat("a", 64<<10)}} },
	} {
		wantFailure(t, &fake{metadata: edit}, plugin.Source, plugin.Video, text)
	}
}

func TestPassIgnoresEditsAndUnwantedKindsGoAround(t *testing.T) {
	calls := 0
	d := (&fake{packet: func(h plugin.Host, p *plugin.Packet) plugin.Verdict {
		calls++
		p.Time, p.Data[0] = -time.Second, 'x'
		h.Emit(*p)
		return plugin.Pass
	}}).start(t, plugin.Source)
	got := d.Send(plugin.Packet{Track: 1, Data: []byte("v")}, plugin.Packet{Kind: plugin.Data, Data: []byte("d")})
	want := []plugin.Packet{
		{Track: 1, Kind: plugin.Video, Data: []byte("x")},
		{Track: 1, Kind: plugin.Video, Data: []byte("v")},
		{Track: 4, Kind: plugin.Data, Key: true, Data: []byte("d")},
	}
	if !reflect.DeepEqual(got, want) || calls != 1 {
		t.Errorf("got %v from %d calls, want %v from 1", got, calls, want)
	}
}

func TestOnlyACloneOutlivesItsCall(t *testing.T) {
	var kept, cloned plugin.Packet
	d := (&fake{
		packet: func(_ plugin.Host, p *plugin.Packet) plugin.Verdict {
			kept, cloned = *p, p.Clone()
			return plugin.Drop
		},
		flush: func(h plugin.Host) { h.Emit(kept); h.Emit(cloned) },
	}).start(t, plugin.Source)
	d.Send(plugin.Packet{Kind: plugin.Audio, Data: []byte("sound")})
	if out := d.Flush(); len(out) != 2 || string(out[0].Data) == "sound" || string(out[1].Data) != "sound" {
		t.Errorf("got %v, want a spoilt packet and then a whole one", out)
	}
}
