// Scrub is a source plugin for streams that go to the public. It removes the
// script commands that make a player open something (URL, URLANDEXIT and
// FILENAME), from the stream and from its header, and it removes the metadata.
// Other commands, such as captions, stay. Run it with "on_error: drop".
//
// Settings:
//
//	keep  a list of metadata to keep, such as [Title, Copyright], in any letter case
//
// Metrics:
//
//	commands_removed  script commands
//	metadata_removed  other entries of the header
package main

import (
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Source, plugin.Text, New) }

func main() {}

var linkTypes = []string{"URL", "URLANDEXIT", "FILENAME"}

type scrub struct {
	host plugin.Host
	keep []string
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	return &scrub{host: host, keep: plugin.ListSetting(host, "keep")}, nil
}

// Packet drops link commands. It also drops commands that it can't parse, since
// a player might parse them.
func (s *scrub) Packet(p *plugin.Packet) plugin.Verdict {
	if script, ok := plugin.ParseScript(p.Data); ok && !listed(linkTypes, script.Type) {
		return plugin.Pass
	}
	s.host.Count("commands_removed", 1)
	return plugin.Drop
}

func (s *scrub) Metadata(entries []plugin.Entry) []plugin.Entry {
	var kept []plugin.Entry
	for _, e := range entries {
		switch scriptType, isScript := strings.CutPrefix(e.Name, "Script/"); {
		case isScript && listed(linkTypes, scriptType):
			s.host.Count("commands_removed", 1)
		case isScript || listed(s.keep, e.Name):
			kept = append(kept, e)
		default:
			s.host.Count("metadata_removed", 1)
		}
	}
	return kept
}

func listed(list []string, name string) bool {
	name = strings.TrimSpace(name)
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, name) })
}
