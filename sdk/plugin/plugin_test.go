package plugin_test

import (
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

type settingsHost struct {
	plugin.Host
	values map[string]string
}

func (h settingsHost) Setting(name string) (string, bool) {
	value, ok := h.values[name]
	return value, ok
}

func TestSettingsParseFallBackAndNameThemselves(t *testing.T) {
	h := settingsHost{values: map[string]string{"d": "-1.5s", "i": " 42 ", "f": "0.5", "b": "true", "l": "a b\n\n c\r\n", "bad": "NaN"}}
	d, _ := plugin.DurationSetting(h, "d", 0)
	i, _ := plugin.IntSetting(h, "i", 0)
	f, _ := plugin.FloatSetting(h, "f", 0)
	b, _ := plugin.BoolSetting(h, "b", false)
	if l := plugin.ListSetting(h, "l"); d != -1500*time.Millisecond || i != 42 || f != 0.5 || !b || !slices.Equal(l, []string{"a b", "c"}) {
		t.Errorf("got %v, %v, %v, %v and %q", d, i, f, b, l)
	}
	if got, err := plugin.IntSetting(h, "missing", 7); got != 7 || err != nil {
		t.Errorf("a missing setting gave %v, %v", got, err)
	}
	if _, err := plugin.FloatSetting(h, "bad", 0); err == nil || err.Error() != `setting "bad": "NaN" is not a number` {
		t.Errorf("a bad setting gave %v", err)
	}
}

func TestScriptCommands(t *testing.T) {
	command := plugin.Script{Type: "T", Text: "😀"}
	const wire = "T\x00\x00\x00\x3d\xd8\x00\xde\x00\x00"
	if got := string(command.Bytes()); got != wire {
		t.Errorf("wrote %q, want %q", got, wire)
	}
	for form, data := range map[string]string{"usual": wire, "unterminated": wire[:8], "old": wire[:4] + wire[2:]} {
		if got, ok := plugin.ParseScript([]byte(data)); !ok || got != command {
			t.Errorf("the %s form reads as %q, %v", form, got, ok)
		}
	}
	if got, ok := plugin.ParseScript([]byte(wire[:3])); ok {
		t.Errorf("a type with no end reads as %q", got)
	}
}

func TestSamplesShareTheData(t *testing.T) {
	p := plugin.Packet{Data: make([]byte, 4)}
	if p.Samples()[1] = -2; string(p.Data) != "\x00\x00\xfe\xff" {
		t.Errorf("the data is %x", p.Data)
	}
}
