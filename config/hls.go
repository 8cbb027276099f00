package config

import "time"

// HLS is how a point is served to browsers and other HLS players.
type HLS struct {
	// LowLatency lists partial segments in the playlist (LL-HLS), for players
	// that support them.
	LowLatency bool `koanf:"low_latency" default:"true"`
	// PartDuration is the length of a partial segment.
	PartDuration time.Duration `koanf:"part_duration" default:"400ms" min:"200ms" max:"1s"`
	// Window is the duration that a playlist lists. It always lists at least six
	// segments.
	Window time.Duration `koanf:"window" default:"12s" min:"6s" max:"300s"`
}
