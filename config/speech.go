package config

import "time"

// Builtin is the Server of [Captions] or [Announcements] that runs the engines of
// [Speech] in this process.
const Builtin = "builtin"

// Captions says how a point's speech becomes text, and where cues go.
type Captions struct {
	// Server is "" for none, Builtin, an rtsp URL (MRCP v1) or a sip URI (v2).
	Server   string `koanf:"server" form:"mrcp"`
	Language string `koanf:"language" default:"en-US" form:"language"`
	// Grammar is the URI that the recognizer is given.
	Grammar string `koanf:"grammar" default:"builtin:speech/transcribe" form:"uri"`
	// Delay is how long the media is held back, so that cues line up with speech.
	Delay time.Duration `koanf:"delay" default:"0s" min:"0s" max:"30s"`
	// Transcript, if set, is a folder that gets a WebVTT file for each
	// broadcast. Load makes it absolute.
	Transcript string       `koanf:"transcript" form:"folder"`
	MMSH       ScriptStream `koanf:"mmsh" default:"auto" oneof:"auto always never"`
}

// ScriptStream says whether mmsh players get cues as script commands.
type ScriptStream string

// The values of ScriptStream, which say when a script stream is declared.
// ScriptAuto declares it from the start on a point with a captions or
// announcements server, and otherwise at the first cue.
const (
	ScriptAuto   ScriptStream = "auto"
	ScriptAlways ScriptStream = "always"
	ScriptNever  ScriptStream = "never"
)

// Announcements says how text is spoken into a point's stream.
type Announcements struct {
	// Server is as in Captions.
	Server string `koanf:"server" form:"mrcp"`
	// Language and Voice, if empty, are the server's choice.
	Language string `koanf:"language" form:"language"`
	Voice    string `koanf:"voice" form:"line"`
	// Duck is how many dB the point's audio is lowered during the speech.
	Duck int `koanf:"duck" default:"12" min:"0" max:"60"`
}

// Speech configures wmbridge's own MRCP server. The [Builtin] server uses only
// MaxSessions and the engines, and listens on free loopback ports.
type Speech struct {
	// Host is an IP address, without brackets, or a host name.
	Host string `koanf:"host" default:"127.0.0.1" form:"host"`
	// AllowOpen permits a Host beyond loopback, although MRCP has no logins.
	AllowOpen bool `koanf:"allow_open" default:"false" from:"file"`
	// RTSP is the port for MRCP v1. RTSP and SIP must not both be Off.
	RTSP Port `koanf:"rtsp" default:"1554"`
	// SIP sets up MRCP v2, whose messages go to Control.
	SIP         Port      `koanf:"sip" default:"8060"`
	Control     Port      `koanf:"control" default:"1544"`
	RTPPorts    PortRange `koanf:"rtp_ports" default:"any"`
	MaxSessions int       `koanf:"max_sessions" default:"64" min:"1"`
	// AllowRTPElsewhere lets a client have audio sent to an address other than
	// its own.
	AllowRTPElsewhere bool        `koanf:"allow_rtp_elsewhere" default:"false"`
	Recognizer        Recognizer  `koanf:"recognizer"`
	Synthesizer       Synthesizer `koanf:"synthesizer"`
}

// PortRange is the ports from First to Last. The zero range is any free port.
type PortRange struct {
	First, Last int
}

// Recognizer configures the speech-to-text engine. URL, Model and Token are for
// SpeechHTTP.
type Recognizer struct {
	Engine SpeechEngine `koanf:"engine" default:"auto" oneof:"auto pocketsphinx http off"`
	URL    string       `koanf:"url" form:"endpoint"`
	Model  string       `koanf:"model" form:"line"`
	Token  Secret       `koanf:"token" form:"token"`
}

// Synthesizer configures the text-to-speech engine. URL, Model and Token are for
// SpeechHTTP.
type Synthesizer struct {
	Engine SpeechEngine `koanf:"engine" default:"auto" oneof:"auto flite espeak-ng http off" alias:"espeak=espeak-ng"`
	URL    string       `koanf:"url" form:"endpoint"`
	Model  string       `koanf:"model" form:"line"`
	// Voice is used when a client names none. "" is the engine's default.
	Voice string `koanf:"voice" form:"line"`
	Token Secret `koanf:"token" form:"token"`
}

// SpeechEngine selects a recognizer or a synthesizer.
type SpeechEngine string

// The speech engines. SpeechAuto is SpeechHTTP if a URL is set, else what is
// installed: flite for English, and espeak-ng for the rest.
const (
	SpeechAuto         SpeechEngine = "auto"
	SpeechPocketSphinx SpeechEngine = "pocketsphinx"
	SpeechFlite        SpeechEngine = "flite"
	SpeechESpeak       SpeechEngine = "espeak-ng"
	SpeechHTTP         SpeechEngine = "http"
	SpeechOff          SpeechEngine = "off"
)
