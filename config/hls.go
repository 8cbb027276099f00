package config

import "time"

// HLS is how a point is served to browsers and other HLS players.
type HLS struct {
	// LowLatency lists parts of segments, for the players that know of those.
	LowLatency bool `koanf:"low_latency" default:"true"`
	// PartDuration is how long those are.
	PartDuration time.Duration `koanf:"part_duration" default:"400ms" min:"200ms" max:"1s"`
	// Window is how much a playlist lists, if that is six segments or more.
	Window time.Duration `koanf:"window" default:"12s" min:"6s" max:"300s"`
}
