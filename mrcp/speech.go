package mrcp

// Speech is something to say. Fields left zero are up to the server or engine.
type Speech struct {
	Text     string
	SSML     bool   // Text is an SSML document. Never set for a Synthesizer.
	Voice    string // a name that the engine knows
	Language string // such as "en-US"
	// Speed multiplies the normal rate of speaking. A Synthesizer that can't change
	// it returns ErrUnsupported unless it is zero.
	Speed float64
	// BargeIn lets input that the session's recognizer hears end the speech.
	BargeIn bool
}
