// Filter is a wmbridge plugin that counts packets, and passes them all.
package main

import "github.com/wmbridge/wmbridge/sdk/plugin"

func init() { plugin.Register(plugin.Source, plugin.AllKinds, New) }

// main never runs: the server calls the filter.
func main() {}

type filter struct {
	host plugin.Host
}

// New is called once, before any packets. Read settings here, with host.Setting.
func New(host plugin.Host) (plugin.Filter, error) {
	return &filter{host: host}, nil
}

// Packet returns plugin.Pass or plugin.Drop, or edits p and returns plugin.Changed.
func (f *filter) Packet(p *plugin.Packet) plugin.Verdict {
	f.host.Count("packets", 1)
	f.host.Count("bytes", float64(len(p.Data)))
	return plugin.Pass
}
