package plugin

import "time"

// Level says how much a line of the log matters.
type Level uint8

// The levels.
const (
	Debug Level = iota
	Info
	Warn
	Error
)

// Host is what a filter can ask of the server. A call that breaks a rule fails
// the plugin. Only the SDK implements Host, so it may gain methods.
type Host interface {
	// Setting returns a value from the plugin's config, as it was typed. The
	// keys of nested maps are joined by dots. [DurationSetting] and its
	// siblings parse values.
	Setting(name string) (value string, ok bool)
	// Log writes a line to the server's log.
	Log(level Level, message string)
	// Count adds n, which is not negative, to a counter. The name of a metric
	// matches [a-z_][a-z0-9_]*, has at most 64 bytes, and is either a counter's
	// or a gauge's.
	Count(name string, n float64)
	// Gauge sets a gauge to a finite value.
	Gauge(name string, value float64)
	// Emit sends on a copy of p, ahead of the packet that the current call is
	// about. Only Packet and Flush may call it.
	Emit(p Packet)
	// Cue emits a caption of at most 4 KiB, at any stage. It is shown for up to
	// a minute; a duration of zero leaves that to the server.
	Cue(at, duration time.Duration, text string)
	// Now returns the wall-clock time, in UTC.
	Now() time.Time
}
