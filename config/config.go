// Package config reads and checks wmbridge's settings.
//
// Flags override WMBRIDGE_* environment variables, which override the file.
// Every key has a default. docs/reference/settings.md lists the keys.
package config

import (
	"log/slog"
	"time"
)

// Config is the effective settings of a server. Its zero value is not valid:
// start from [Default] or [Load].
type Config struct {
	Listen Listen `koanf:"listen"`
	TLS    TLS    `koanf:"tls"`
	// StateDir is where the server keeps files between runs. Load makes it absolute.
	StateDir string `koanf:"state_dir" default:"./state" form:"path"`
	Log      Log    `koanf:"log"`
	// AccessLog, if set, is the file that gets a line for each play. Load makes it absolute.
	AccessLog string `koanf:"access_log" form:"folder"`
	// FFmpeg is either a command name, looked up on PATH and then beside the
	// wmbridge executable, or a path, which Load makes absolute.
	FFmpeg string `koanf:"ffmpeg" default:"ffmpeg" form:"command"`
	// ReloadOnChange makes a server reload its settings file when the file
	// changes.
	ReloadOnChange bool `koanf:"reload_on_change" default:"true"`
	// AllowOpenPush permits listening beyond loopback although pushing needs no
	// login.
	AllowOpenPush bool `koanf:"allow_open_push" default:"false" from:"file"`
	// AutoPoints lets a push to any path create a point with PointDefaults. If
	// the key is not given, Load makes it true when no point is listed.
	AutoPoints bool   `koanf:"auto_points"`
	Users      []User `koanf:"users"`
	Allow      Allow  `koanf:"allow"`
	Push       Push   `koanf:"push"`
	Play       Play   `koanf:"play"`
	Tunnel     Tunnel `koanf:"tunnel"`
	Admin      Admin  `koanf:"admin"`
	Limits     Limits `koanf:"limits"`
	// PointDefaults is for points that encoders create. Load has already
	// applied it to each of Points.
	PointDefaults Point `koanf:"point_defaults"`
	// Points holds the listed points by name, in the letter case that was typed.
	Points map[string]Point `koanf:"points"`
	Speech Speech           `koanf:"speech"`

	// Warnings is not a setting. It lists what Load found valid but suspect, for
	// the caller to show. Each warning names its file and line, flag or
	// variable.
	Warnings []string `koanf:"-"`
	// wasGuarded lists the rights that needed a login before a reload.
	wasGuarded []Right `koanf:"-"`
}

// Listen is where the server accepts connections.
type Listen struct {
	// Host is an IP address, without brackets, or a host name.
	Host string `koanf:"host" default:"127.0.0.1" form:"host"`
	// HTTP is never Off.
	HTTP Port `koanf:"http" default:"8080"`
	RTSP Port `koanf:"rtsp" default:"8554"`
	// RTP is an even UDP port; RTCP takes the next one.
	RTP Port `koanf:"rtp" default:"8000"`
	// Admin listens on AdminHost, not on Host.
	Admin Port `koanf:"admin" default:"9090"`
	// AdminHost must be a loopback address, unless a user has RightAdmin.
	AdminHost string `koanf:"admin_host" default:"127.0.0.1" form:"host"`
	// HTTPS and RTSPS serve the same as HTTP and RTSP, over TLS.
	HTTPS Port `koanf:"https" default:"off"`
	RTSPS Port `koanf:"rtsps" default:"off"`
	// MSRP carries points' captions and announcements as text. MSRPS does so
	// over TLS.
	MSRP  Port `koanf:"msrp" default:"off"`
	MSRPS Port `koanf:"msrps" default:"off"`
	// SIP is a UDP and TCP port for setting up MSRP sessions.
	SIP Port `koanf:"sip" default:"off"`
}

// TLS names the PEM files for the TLS ports. Load makes the paths absolute.
type TLS struct {
	// Cert holds the server's certificate, and then any intermediate ones.
	Cert string `koanf:"cert" form:"folder"`
	Key  string `koanf:"key" form:"folder"`
}

// Port is a TCP or UDP port number, 0 for any free port, or [Off].
type Port int

// Off disables a listener.
const Off Port = -1

// Log says what the server logs and how.
type Log struct {
	Level slog.Level `koanf:"level" default:"info" oneof:"debug info warn error" alias:"warning=warn"`
	// Format is "text" or "json".
	Format string `koanf:"format" default:"text" oneof:"text json"`
}

// Push holds the timers of a push session (MS-WMHTTP 3.2.2).
type Push struct {
	// IdleTimeout is how long an encoder may send nothing within a request.
	IdleTimeout time.Duration `koanf:"idle_timeout" default:"60s" min:"10s"`
	// InactivityTimeout is how long a session waits for the encoder's next request.
	InactivityTimeout time.Duration `koanf:"inactivity_timeout" default:"120s" form:"positive"`
}

// Limits caps what the server holds at once.
type Limits struct {
	Points      int `koanf:"points" default:"256" min:"1"`
	Connections int `koanf:"connections" default:"10000" min:"1"`
	// FileTranscodes is how many RTSP players can have a file transcoded at once.
	FileTranscodes int `koanf:"file_transcodes" default:"4" min:"0"`
}
