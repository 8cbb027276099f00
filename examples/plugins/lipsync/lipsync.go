// Lipsync is a source plugin that brings audio and video into sync, for capture
// hardware that delays one more than the other. It changes only timestamps.
//
// Settings:
//
//	delay  how much later the audio is played, such as 120ms, up to 10s; if it is
//	       negative, the video is shown later instead (default 0s)
package main

import (
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Source, plugin.Video|plugin.Audio, New) }

func main() {}

type lipsync struct {
	kind  plugin.Kind
	delay time.Duration
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	delay, err := plugin.DurationSetting(host, "delay", 0)
	switch {
	case err != nil:
		return nil, err
	case delay.Abs() > 10*time.Second:
		return nil, errors.New(`setting "delay": ` + delay.String() + " is not between -10s and 10s")
	case delay < 0:
		// Audio can't be moved to before the start of the stream, so delay the
		// video.
		return lipsync{plugin.Video, -delay}, nil
	}
	return lipsync{plugin.Audio, delay}, nil
}

func (l lipsync) Packet(p *plugin.Packet) plugin.Verdict {
	if p.Kind != l.kind || l.delay == 0 || len(p.Data) == 0 { // an empty packet can't be changed
		return plugin.Pass
	}
	p.Time += l.delay
	return plugin.Changed
}
