package main

import (
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestRemovesCommandsThatOpenSomething(t *testing.T) {
	d := plugintest.Start(t, nil)
	for typ, want := range map[string]int{"URL": 0, "url": 0, "Url\t": 0, "FileName": 0, "URLANDEXIT": 0, "CAPTION": 1, "CURL": 1} {
		data := plugin.Script{Type: typ, Text: "http://example.com/"}.Bytes()
		if out := d.Send(plugin.Packet{Kind: plugin.Text, Data: data}); len(out) != want {
			t.Errorf("%d commands of type %q passed, want %d", len(out), typ, want)
		}
	}
	if out := d.Send(plugin.Packet{Kind: plugin.Text, Data: []byte("no terminator")}); len(out) != 0 {
		t.Error("an unreadable command passed")
	}
	if got := d.Metrics["commands_removed"]; got != 6 {
		t.Errorf("counted %v, want 6", got)
	}
}

func TestKeepsOnlyListedMetadataAndHarmlessCommands(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"keep": "title\nScript/URL"})
	title, caption := plugin.Entry{Name: "Title", Value: "Council"}, plugin.Entry{Name: "Script/CAPTION", Value: "Hello"}
	got := d.SetTracks(nil,
		plugin.Entry{Name: "Author", Value: "Clerk"}, title, plugin.Entry{Name: "Branding"},
		plugin.Entry{Name: "Script/URL", Value: "http://example.com/"}, caption, plugin.Entry{Name: "Script/filename", Value: "a.wmv"},
	)
	if want := []plugin.Entry{title, caption}; !slices.Equal(got, want) {
		t.Errorf("kept %v, want %v", got, want)
	}
	if d.Metrics["metadata_removed"] != 2 || d.Metrics["commands_removed"] != 2 {
		t.Errorf("counted %v", d.Metrics)
	}
}
