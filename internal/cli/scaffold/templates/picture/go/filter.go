// Filter is a wmbridge plugin that turns the picture black and white.
package main

import "github.com/wmbridge/wmbridge/sdk/plugin"

func init() { plugin.Register(plugin.Picture, plugin.Video, New) }

// main never runs: the server calls the filter.
func main() {}

type filter struct {
	host plugin.Host
}

// New is called once, before any pictures. Read settings here, with
// host.Setting, and files with plugin.File.
func New(host plugin.Host) (plugin.Filter, error) {
	return &filter{host: host}, nil
}

// Packet returns plugin.Pass or plugin.Drop, or edits the planes and returns
// plugin.Changed. frame.Y.Row(y) is the brightness of a row of pixels.
func (f *filter) Packet(p *plugin.Packet) plugin.Verdict {
	frame := p.Frame()
	frame.U.Fill(plugin.NeutralChroma)
	frame.V.Fill(plugin.NeutralChroma)
	f.host.Count("frames", 1)
	return plugin.Changed
}
