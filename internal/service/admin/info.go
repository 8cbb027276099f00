package admin

import "time"

// Info is the state of the server as a whole.
type Info struct {
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	// Now is the server's clock, which a client's may not match.
	Now time.Time `json:"now"`
	// Host is where Ports listen.
	Host string `json:"host"`
	// Ports has the ports of encoders and players, by their keys under "listen". One that
	// is off is zero.
	Ports     map[string]int `json:"ports"`
	Protocols []Protocol     `json:"protocols"`

	AutoPoints bool `json:"auto_points"`
	PushLogin  bool `json:"push_login"`
	PlayLogin  bool `json:"play_login"`

	Connections int `json:"connections"`
	// MaxConnections is limits.connections, or less if that does not fit MaxOpenFiles.
	MaxConnections int `json:"max_connections"`
	// MaxOpenFiles is the system's limit on the process, if that has lowered MaxConnections.
	MaxOpenFiles int `json:"max_open_files,omitempty"`
	// DroppedLogLines were written while the log was not being read.
	DroppedLogLines uint64 `json:"dropped_log_lines"`
	// Reload is the latest reload, or nil.
	Reload *Reload `json:"reload"`
}

// Reload is the result of reading the settings again.
type Reload struct {
	At time.Time `json:"at"`
	// Error, if not empty, is why nothing has changed.
	Error string `json:"error,omitempty"`
	// Added, Changed and Removed name points.
	Added   []string `json:"added"`
	Changed []string `json:"changed"`
	Removed []string `json:"removed"`
	// NeedsRestart has the keys whose new values are not in force.
	NeedsRestart []string `json:"needs_restart"`
	// KeptShut has a sentence for each right that the settings would have opened to all.
	KeptShut []string `json:"kept_shut"`
}

// NewReload returns an empty result, with lists that are not nil.
func NewReload() Reload {
	return Reload{Added: []string{}, Changed: []string{}, Removed: []string{}, NeedsRestart: []string{}, KeptShut: []string{}}
}
