package config

import "time"

// Point is the settings of one publishing point. Its zero value is not valid:
// start from [Config.PointDefaults].
type Point struct {
	// Linger is how long players stay connected while there is no source.
	Linger time.Duration `koanf:"linger" default:"30s" min:"0s"`
	// Redirect, if set, is the http URL to which an encoder's PushSetup is
	// redirected.
	Redirect string `koanf:"redirect" form:"url" inherit:"false"`
	// Directory, if set, makes the point a folder of files to play on demand. Load
	// makes it absolute.
	Directory string `koanf:"directory" form:"folder" inherit:"false"`
	// Source, if not empty, replaces a push. Its items are played in order, in a
	// loop. Each is a URL to pull, or a file, which Load makes absolute.
	Source []string `koanf:"source" form:"source" inherit:"false"`
	// Fallback is played in the same way, while no other source is sending.
	Fallback []string `koanf:"fallback" form:"source" inherit:"false"`
	// Connect says when Source and Fallback are played.
	Connect   When      `koanf:"connect" default:"always" oneof:"always on_demand"`
	Transcode Transcode `koanf:"transcode"`
	// Renditions are smaller encodings beside the main one, for players on slow links.
	Renditions []Rendition `koanf:"renditions"`
	// Plugins filter the stream, in this order within each stage.
	Plugins       []Plugin      `koanf:"plugins"`
	Captions      Captions      `koanf:"captions"`
	Announcements Announcements `koanf:"announcements"`
	// Forward lists where to send the stream: http(s) URLs get what Windows Media
	// players get, and rtsp(s) URLs get the H.264.
	Forward []string `koanf:"forward" form:"target" inherit:"false"`
	Record  Record   `koanf:"record"`
	HLS     HLS      `koanf:"hls"`
}

// Transcode says how a point's stream is transcoded for modern players.
type Transcode struct {
	Engine       Engine       `koanf:"engine" default:"auto" oneof:"auto ffmpeg embedded"`
	When         When         `koanf:"when" default:"always" oneof:"always on_demand never"`
	Video        Video        `koanf:"video"`
	Audio        Audio        `koanf:"audio"`
	WindowsMedia WindowsMedia `koanf:"windows_media" default:"auto" zero:"auto" oneof:"auto original transcoded"`
}

// Engine selects the transcoder.
type Engine string

// The engines. EngineAuto uses FFmpeg if it is usable, and otherwise the
// embedded engine.
const (
	EngineAuto     Engine = "auto"
	EngineFFmpeg   Engine = "ffmpeg"
	EngineEmbedded Engine = "embedded"
)

// When says when a point transcodes, or plays its source.
type When string

// The values of When. WhenOnDemand means only while a player needs the result.
const (
	WhenAlways   When = "always"
	WhenOnDemand When = "on_demand"
	WhenNever    When = "never"
)

// EncoderAuto is the Video.Encoder that selects libx264, or libopenh264 if
// FFmpeg lacks libx264.
const EncoderAuto = "auto"

// Video is the H.264 output of a point.
type Video struct {
	Size    Size    `koanf:"size" default:"source"`
	Bitrate Bitrate `koanf:"bitrate" default:"auto" min:"16k" max:"200M"`
	// Encoder is FFmpeg's name for an H.264 encoder, or EncoderAuto.
	Encoder string `koanf:"encoder" default:"auto" form:"word"`
	// Preset is the encoder's preset; "" leaves the choice to the server.
	Preset           string        `koanf:"preset" default:"auto" zero:"auto" form:"word"`
	KeyframeInterval time.Duration `koanf:"keyframe_interval" default:"2s" min:"200ms" max:"30s"`
	Deinterlace      Deinterlace   `koanf:"deinterlace" default:"auto" oneof:"auto always never"`
	// Passthrough keeps H.264 from the source as it is, unless Size or Bitrate is set.
	Passthrough bool `koanf:"passthrough" default:"true"`
}

// Size is a box in which the picture is fitted, keeping its aspect ratio. A side
// of 0 is unconstrained, so the zero Size keeps the source's size.
type Size struct {
	Width, Height int
}

// Bitrate is in bits per second; 0 leaves the choice to the server.
type Bitrate int

// Deinterlace says when video is deinterlaced.
type Deinterlace string

// The values of Deinterlace. DeinterlaceAuto means when the source is marked as
// interlaced.
const (
	DeinterlaceAuto   Deinterlace = "auto"
	DeinterlaceAlways Deinterlace = "always"
	DeinterlaceNever  Deinterlace = "never"
)

// Audio is the audio output of a point.
type Audio struct {
	Codec   AudioCodec `koanf:"codec" default:"aac" oneof:"aac opus pcmu pcma" alias:"g711=pcmu"`
	Bitrate Bitrate    `koanf:"bitrate" default:"auto" min:"6k" max:"640k"`
	// Channels is 1, 2 or, with AAC, 6. G.711 is mono at 8 kHz regardless.
	Channels int `koanf:"channels" default:"2" oneof:"1 2 6"`
	// Language, if set, is a tag such as "de" or "en-GB" that picks among the source's tracks.
	Language string `koanf:"language" form:"language"`
	// Passthrough keeps AAC from the source as it is, unless Bitrate or another Codec is set.
	Passthrough bool `koanf:"passthrough" default:"true"`
}

// AudioCodec is an audio format that a point can put out.
type AudioCodec string

// The audio codecs. PCMU and PCMA are G.711 µ-law and A-law.
const (
	AAC  AudioCodec = "aac"
	Opus AudioCodec = "opus"
	PCMU AudioCodec = "pcmu"
	PCMA AudioCodec = "pcma"
)
