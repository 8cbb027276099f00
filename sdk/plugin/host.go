package plugin

import "time"

// Level is the severity of a log line.
type Level uint8

// The levels.
const (
	Debug Level = iota
	Info
	Warn
	Error
)

// Host is the server's API for a filter. A call that breaks a rule documented
// here fails the plugin. Only the SDK implements Host, so it may gain methods.
type Host interface {
	// Setting returns a value from the plugin's config, as it was typed. The
	// keys of nested maps are joined by dots. [DurationSetting] and its
	// siblings parse values.
	Setting(name string) (value string, ok bool)
	// Log writes a line to the server's log.
	Log(level Level, message string)
	// Count adds n, which must not be negative, to a counter. A metric's name
	// must match [a-z_][a-z0-9_]* and have at most 64 bytes. The same name can't
	// be used for both a counter and a gauge.
	Count(name string, n float64)
	// Gauge sets a gauge to a finite value.
	Gauge(name string, value float64)
	// Emit outputs a copy of p, ahead of the packet being filtered. It may be
	// called only from Packet and Flush.
	Emit(p Packet)
	// Cue emits a caption of at most 4 KiB, at any stage. Its duration may be up
	// to a minute. With a duration of zero, the server chooses one.
	Cue(at, duration time.Duration, text string)
	// Now returns the wall-clock time, in UTC.
	Now() time.Time
}
