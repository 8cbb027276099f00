package config

import "time"

// Record says where a point's stream is recorded, and for how long that is kept.
type Record struct {
	// Dir is "" for no recording. Load makes it absolute.
	Dir string `koanf:"dir" form:"folder"`
	// Segment is how long a file is, up to the next keyframe.
	Segment time.Duration `koanf:"segment" default:"1h" min:"1s" max:"24h"`
	// Keep and MaxSize, which is in MiB, bound the point's files. Zero is no bound.
	// Load makes Keep zero, with a warning, if it was typed as a bare number under a day.
	Keep    time.Duration `koanf:"keep" default:"0s" min:"0s"`
	MaxSize int           `koanf:"max_size" default:"0" min:"0" unit:"MiB"`
}
