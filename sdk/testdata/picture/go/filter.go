// The picture conformance filter in Go. picture_test.go says what it must do.
package main

import (
	"errors"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Picture, plugin.Video|plugin.Text, New) }

func main() {}

type filter struct {
	host plugin.Host
	ink  []byte
}

// New reads the files.
func New(host plugin.Host) (plugin.Filter, error) {
	ink, _ := plugin.File(host, "ink")
	_, hasAbsent := plugin.File(host, "absent")
	empty, hasEmpty := plugin.File(host, "empty")
	if len(ink) != 3 || hasAbsent || !hasEmpty || len(empty) > 0 {
		return nil, errors.New("wrong files")
	}
	return &filter{host, ink}, nil
}

func (f *filter) Packet(p *plugin.Packet) plugin.Verdict {
	if p.Kind == plugin.Text {
		plugin.Event(f.host, "cue", string(p.Data))
		f.host.Gauge("cue_end", float64(p.Time+p.Duration))
		return plugin.Drop
	}
	frame := p.Frame()
	f.host.Gauge("width", float64(frame.Width))
	f.host.Gauge("height", float64(frame.Height))
	f.host.Gauge("aspect", float64(frame.AspectX)/float64(frame.AspectY))
	f.host.Gauge("time", float64(frame.Time))
	for i, plane := range [...]*plugin.Plane{&frame.Y, &frame.U, &frame.V} {
		plane.Row(plane.Height - 1)[plane.Width-1] += f.ink[i]
	}
	return plugin.Verdict(frame.Y.Data[0])
}
