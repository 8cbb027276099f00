package captions

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestATranscodedStreamGetsEveryCueAndTheSourcesOtherCommands(t *testing.T) {
	formatOf := func(streams ...asf.Stream) *bridge.Format {
		f, err := asftrack.Format(&asf.Header{File: asf.FileProperties{PacketSize: 1000}, Streams: streams})
		if err != nil {
			t.Fatal(err)
		}
		return f
	}
	sound := asf.Stream{Number: 2, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 1}.TypeData()}
	c, out := New(Options{Filter: unfiltered}), bridge.NewStream(nil)
	defer c.Close()
	source, transcoded := c.Source(bridge.NewStream(nil)), c.Transcoded(out)
	source.SetFormat(formatOf(sound, asf.Stream{Number: 5, Type: asf.CommandMedia}))
	transcoded.SetFormat(formatOf(sound))
	reader, err := out.Subscribe(bridge.ReaderOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()

	for _, command := range []asf.ScriptCommand{{Time: 3 * time.Second, Type: "URL", Text: "slide2.html"}, {Time: time.Second, Type: "TEXT", Text: "one"}} {
		source.Publish(&bridge.Packet{Track: 5, Time: command.Time, Data: command.Frame(5).Data})
	}
	c.Add(2*time.Second, 0, "a < b")
	for at := range 5 {
		transcoded.Publish(&bridge.Packet{Track: 2, Time: time.Duration(at) * time.Second, Data: []byte{0}})
	}
	batch, err := reader.Read(t.Context())
	var got []string
	for _, p := range batch.Packets {
		if track, _ := batch.Format.Track(p.Track); track.Kind == bridge.Text {
			command, _ := asf.ParseScriptCommand(asftrack.Frame(p))
			got = append(got, fmt.Sprint(p.Time, " ", command.Type, " ", command.Text))
		}
	}
	if want := []string{"1s CAPTION one", "2s CAPTION a &lt; b", "3s URL slide2.html"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("the commands are %q, with %v", got, err)
	}
}
