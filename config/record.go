package config

import "time"

// Record says where a point's stream is recorded, and how long recordings are
// kept.
type Record struct {
	// Dir is "" for no recording. Load makes it absolute.
	Dir string `koanf:"dir" form:"folder"`
	// Segment is the length of a file. Each is extended to the next keyframe.
	Segment time.Duration `koanf:"segment" default:"1h" min:"1s" max:"24h"`
	// Keep limits the age of the point's files, and MaxSize their total size in
	// MiB. Zero means no limit. Load sets Keep to zero, with a warning, if it is
	// under a day and was typed without a clear unit.
	Keep    time.Duration `koanf:"keep" default:"0s" min:"0s"`
	MaxSize int           `koanf:"max_size" default:"0" min:"0" unit:"MiB"`
	// Transcoded records the WMV and WMA of WindowsMediaTranscoded, and not the original.
	Transcoded bool `koanf:"transcoded" default:"false"`
}
