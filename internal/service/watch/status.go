package watch

// State is what a viewer can expect of a point.
type State string

// The states.
const (
	Live        State = "live"
	Starting    State = "starting"    // it is on the air, and has no segment yet
	Waiting     State = "waiting"     // for a source
	Unavailable State = "unavailable" // to browsers, for the reason in the message
)

// Reason says why there is nothing to play.
type Reason string

// The reasons.
const (
	OffAir      Reason = "off_air"     // there has been no broadcast lately
	Interrupted Reason = "interrupted" // the source has stalled, failed or lost its connection
	Ended       Reason = "ended"       // the encoder has said that the broadcast is over
	NotFound    Reason = "not_found"
)

// Captions says whether a broadcast has captions.
type Captions string

// The states of captions.
const (
	NoCaptions        Captions = "none"
	CaptionsAvailable Captions = "available"
	CaptionsFailing   Captions = "failing" // speech is not being recognized
)

// Status is what the page asks for while it is open. Its JSON is a public interface.
type Status struct {
	State State `json:"state"`
	// Stream is empty while there is nothing to play. The page starts its player anew
	// when it changes.
	Stream string `json:"stream"`
	Title  string `json:"title"`
	// Message is for the public, and Detail is its cause for an administrator.
	Message string `json:"message"`
	Detail  string `json:"detail,omitempty"`
	Reason  Reason `json:"reason,omitempty"`
	// Picture and Sound say which tracks the stream has.
	Picture  bool     `json:"picture"`
	Sound    bool     `json:"sound"`
	Captions Captions `json:"captions,omitempty"`
	// Renditions are the sizes that the picture comes in, if there is more than one.
	Renditions []Rendition `json:"renditions,omitempty"`
}

// Rendition is one size of the picture, in pixels. The largest has the name "main".
type Rendition struct {
	Name   string `json:"name"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
}
