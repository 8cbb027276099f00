package plugintest

import (
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

var usualTracks = map[plugin.Stage][]plugin.Track{
	plugin.Source: {
		{ID: 1, Kind: plugin.Video, Codec: "wmv3", Width: 640, Height: 480, FrameDuration: 40 * time.Millisecond},
		{ID: 2, Kind: plugin.Audio, Codec: "wmav2", Channels: 2, SampleRate: 48000},
		{ID: 3, Kind: plugin.Text, Codec: "script"},
		{ID: 4, Kind: plugin.Data},
	},
	plugin.PCM: {
		{ID: 2, Kind: plugin.Audio, Codec: "pcm_s16le", Channels: 2, SampleRate: 48000},
	},
	plugin.Output: {
		{ID: 1, Kind: plugin.Video, Codec: "h264", Width: 640, Height: 480, FrameDuration: 40 * time.Millisecond},
		{ID: 2, Kind: plugin.Audio, Codec: "aac", Channels: 2, SampleRate: 48000},
	},
	plugin.Picture: {
		{ID: 1, Kind: plugin.Video, Codec: "yuv420p", Width: 640, Height: 480, FrameDuration: 40 * time.Millisecond},
	},
	plugin.Cues: {
		{Kind: plugin.Text},
	},
}
