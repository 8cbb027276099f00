package config

// Play holds the caps and timers of Windows Media players.
type Play struct{}
