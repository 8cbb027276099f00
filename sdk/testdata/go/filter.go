// The conformance filter in Go. conformance_test.go says what it must do.
package main

import (
	"errors"
	"runtime"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Source, plugin.Video|plugin.Audio, New) }

func main() {}

type filter struct {
	host  plugin.Host
	title string
	held  []plugin.Packet
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	title, ok := host.Setting("title")
	if !ok {
		return nil, errors.New("no title")
	}
	if value, ok := host.Setting("empty"); ok && value == "" {
		host.Count("empty_settings", 1)
	}
	for _, level := range []plugin.Level{plugin.Debug, plugin.Info, plugin.Warn, plugin.Error} {
		host.Log(level, title)
	}
	return &filter{host: host, title: title}, nil
}

func (f *filter) Tracks(tracks []plugin.Track) {
	f.host.Gauge("tracks", float64(len(tracks)))
	for _, t := range tracks {
		f.host.Log(plugin.Info, t.Codec)
		f.host.Log(plugin.Info, t.Language)
		f.host.Count("id_times_kind", float64(t.ID*int(t.Kind)))
		f.host.Count("channels", float64(t.Channels))
		f.host.Count("sample_rate", float64(t.SampleRate))
		f.host.Count("width", float64(t.Width))
		f.host.Count("height", float64(t.Height))
		f.host.Count("bitrate", float64(t.Bitrate))
		f.host.Count("frame_duration", float64(t.FrameDuration))
		if t.Encrypted {
			f.host.Count("encrypted", 1)
		}
	}
}

func (f *filter) Metadata(entries []plugin.Entry) (kept []plugin.Entry) {
	for _, e := range entries {
		if e.Name[0] == 'T' {
			e.Value = f.title
		}
		if e.Name[0] != 'A' {
			kept = append(kept, e)
		}
	}
	return append(kept, plugin.Entry{Name: "Checked", Value: "yes"})
}

func (f *filter) Packet(p *plugin.Packet) plugin.Verdict {
	switch p.Data[0] {
	case 'd':
		return plugin.Drop
	case 'c':
		p.Data[0], p.Key, p.Splice = 'C', !p.Key, !p.Splice
		p.Time += 5 * time.Millisecond
		return plugin.Changed
	case 's':
		var sum uint32
		for _, b := range p.Data {
			sum = sum*31 + uint32(b)
		}
		p.Data = []byte{byte(sum), byte(sum >> 8), byte(sum >> 16), byte(sum >> 24)}
		return plugin.Changed
	case 'e':
		f.host.Emit(plugin.Packet{Track: 2, Kind: plugin.Audio, Time: p.Time, Key: true, Data: []byte("extra")})
		f.host.Cue(p.Time, 2*time.Second, f.title)
	case 'h':
		f.held = append(f.held, p.Clone())
		runtime.GC() // the host's buffer must survive it
		return plugin.Drop
	case 'x':
		panic("boom")
	}
	p.Data[0], p.Time = '?', 0
	return plugin.Pass
}

func (f *filter) Flush() {
	for _, p := range f.held {
		f.host.Emit(p)
	}
	f.held = nil
}
