package captions

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// shout is a text stage that makes cues capitals.
type shout struct{ bridge.Sink }

func (s shout) Publish(cues ...*bridge.Packet) {
	for _, cue := range cues {
		cue.Data = bytes.ToUpper(cue.Data)
	}
	s.Sink.Publish(cues...)
}

// commands is a sink that notes the script commands of an ASF stream.
type commands struct {
	header *asf.Header
	seen   []string
}

func (c *commands) SetFormat(f *bridge.Format) { c.header, _ = asftrack.Header(f) }
func (*commands) End()                         {}

func (c *commands) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		if c.header.Stream(uint8(p.Track)).Type == asf.CommandMedia {
			command, _ := asf.ParseScriptCommand(asftrack.Frame(p))
			c.seen = append(c.seen, fmt.Sprint(p.Track, " ", p.Time, " ", command.Type, " ", command.Text))
		}
	}
}

func newSource(t *testing.T, filtered bool, h asf.Header) (*Captions, bridge.Sink, *commands) {
	c := New(Options{Filtered: filtered, Filter: func(next bridge.Sink) bridge.Sink {
		if filtered {
			return shout{next}
		}
		return next
	}})
	out := &commands{}
	in := c.Source(out)
	h.File = asf.FileProperties{PacketSize: 1000, Preroll: 3 * time.Second}
	h.Streams = append(h.Streams, asf.Stream{Number: 1, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 1}.TypeData()})
	f, err := asftrack.Format(&h)
	if err != nil {
		t.Fatal(err)
	}
	in.SetFormat(f)
	return c, in, out
}

func texts(c *Captions) string {
	var list []string
	for _, cue := range c.Recent() {
		list = append(list, fmt.Sprint(cue.Time, " ", cue.Text))
	}
	return strings.Join(list, "|")
}

func command(at time.Duration, kind, text string) *bridge.Packet {
	return &bridge.Packet{Track: 5, Time: at, Data: asf.ScriptCommand{Type: kind, Text: text}.Frame(5).Data}
}

func TestTheSourcesCaptionsBecomeCuesAndGoOutOnlyAsTheTextStageLeavesThem(t *testing.T) {
	for filtered, want := range map[bool][2]string{
		false: {"1s a & b|3s early", "5 1s Text <i>a</i> &amp;<br>b|5 1s URL u"},
		true:  {"1s A & B|3s EARLY", "5 1s URL u|5 1s CAPTION A &amp; B|5 3s CAPTION EARLY"},
	} {
		c, in, out := newSource(t, filtered, asf.Header{
			Streams: []asf.Stream{{Number: 5, Type: asf.CommandMedia}},
			Scripts: []asf.ScriptCommand{{Time: 5 * time.Second, Type: "CAPTION", Text: "early"}},
		})
		in.Publish(&bridge.Packet{Track: 1, Time: time.Second}, command(time.Second, "Text", "<i>a</i> &amp;<br>b"), command(time.Second, "URL", "u"))
		in.Publish(&bridge.Packet{Track: 1, Time: 3 * time.Second})
		if got := [2]string{texts(c), strings.Join(out.seen, "|")}; got != want || (len(out.header.Scripts) == 0) != filtered {
			t.Errorf("filtered %t: got %q and %d commands in the header, want %q", filtered, got, len(out.header.Scripts), want)
		}
	}
}

func TestTheFirstCueAddsAScriptStreamAndItsTextStaysText(t *testing.T) {
	c, in, out := newSource(t, false, asf.Header{})
	in.Publish(&bridge.Packet{Track: 1, Time: time.Minute})
	if len(out.header.Streams) != 1 {
		t.Fatal("a stream was added with no cue")
	}
	c.Add(time.Second, 0, " <script>\x00\r\nx ")
	if got := strings.Join(out.seen, "|"); got != "2 1m0s CAPTION &lt;script&gt; x" || texts(c) != "1s <script> x" {
		t.Errorf("got %q and %q", got, texts(c))
	}
}

func TestOnlyTheLatestCuesAreKept(t *testing.T) {
	c, _, _ := newSource(t, false, asf.Header{})
	for i := range 2 * module.MaxRecentCues {
		c.Add(0, 0, fmt.Sprint(i, strings.Repeat("é", MaxTextSize)))
	}
	if cues := c.Recent(); len(cues) != module.MaxRecentCues || !strings.HasPrefix(cues[0].Text, fmt.Sprint(module.MaxRecentCues)) || len(cues[0].Text) != MaxTextSize-1 {
		t.Errorf("%d cues are kept, the first with %d bytes", len(cues), len(cues[0].Text))
	}
}
