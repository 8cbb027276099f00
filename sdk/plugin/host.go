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
// here fails the plugin. [File] and [Event] complete it.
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

// File returns a copy of one of the plugin's files, by the name that it has in
// the setting "files". A file has at most 4 MiB.
func File(h Host, name string) (content []byte, ok bool) { return readFile(h, name) }

// Event raises an event, which reaches the server's log, API and dashboard. Its
// name has the form of a metric's, and its text is cut to one line of 512 bytes.
func Event(h Host, name, text string) { raiseEvent(h, name, text) }
