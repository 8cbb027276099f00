package config

import "time"

// Play holds the caps and timers of Windows Media players.
type Play struct {
	// SessionTimeout is how long a session that is not streaming lasts without a
	// request (MS-WMSP 3.2.2).
	SessionTimeout time.Duration `koanf:"session_timeout" default:"60s" min:"10s" max:"24h"`
	// FastStart caps how much content a player is sent faster than real time
	// when it starts. Zero turns fast start off.
	FastStart time.Duration `koanf:"fast_start" default:"30s" min:"0s" max:"300s"`
	// FastStartBitrate caps the bitrate of a fast start.
	FastStartBitrate Bitrate `koanf:"fast_start_bitrate" default:"10M" min:"16k"`
	// MaxSpeed caps how many times faster than real time a player may fetch a file.
	MaxSpeed int `koanf:"max_speed" default:"5" min:"1" max:"1000"`
}
