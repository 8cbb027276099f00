package mrcp

import "log/slog"

// ClientOptions are the settings of [Dial].
type ClientOptions struct {
	Resources []Resource   // at least one
	Logger    *slog.Logger // default: none
}

// ServerOptions are the settings of [NewServer].
type ServerOptions struct {
	// Either engine may be nil, and its resource is then not offered.
	Synthesizer Synthesizer
	Recognizer  Recognizer

	Host string // the address to listen on; default 127.0.0.1
	// The ports of version 1 (RTSP) and version 2 (SIP on UDP and TCP, and Control).
	// 0 takes any free port, and -1 turns that version off.
	RTSP, SIP, Control int
	RTPPorts           [2]int // the first and the last; default: any

	MaxSessions int // default 100
	// AllowRTPElsewhere lets a client have audio sent to any address in its SDP.
	// By default audio goes only to the address that set up the session.
	AllowRTPElsewhere bool
	Logger            *slog.Logger // default: none
}
