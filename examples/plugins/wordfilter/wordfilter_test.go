package main

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestMasksWholeWordsInAnyCaseAndScript(t *testing.T) {
	settings := plugintest.Settings{"words": "darn\nheck\nwhat the\nthe devil\nчёрт\nΚΑΚΌΣ\n笨蛋\nकम"}
	for _, c := range []struct {
		in, want string
		count    float64
	}{
		{"Darn it, HECK!", "**** it, ****!", 2},
		{"check the darning, darn2 and édarn", "check the darning, darn2 and édarn", 0},
		{"darn's darn-darn", "****'s ****-****", 3},
		{"What\nthe devil, what then", "****\n*** *****, what then", 2},
		{"ЧЁРТ и чёртик", "**** и чёртик", 1},
		{"κακός", "*****", 1},
		{"你是笨蛋吗", "你是**吗", 1},
		{"कम कमी", "** कमी", 1},
	} {
		d := plugintest.Start(t, settings)
		out := d.Send(plugin.Packet{Kind: plugin.Text, Data: []byte(c.in)})
		if got, count := string(out[0].Data), d.Metrics["words_masked"]; got != c.want || count != c.count {
			t.Errorf("%q became %q with %v masked, want %q with %v", c.in, got, count, c.want, c.count)
		}
	}
}

func TestNeedsWords(t *testing.T) {
	if err := plugintest.StartError(t, nil); !strings.Contains(err.Error(), `"words"`) {
		t.Errorf("%q does not name the setting", err)
	}
}
