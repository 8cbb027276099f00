package wasipool

// request is a message to a worker, in JSON. One that starts an instance comes with two
// files: its standard input and output.
type request struct {
	ID   uint64
	Stop bool     `json:",omitempty"`
	Args []string `json:",omitempty"`
}

// report is a line of JSON on a worker's standard output.
type report struct {
	Event event
	ID    uint64 `json:",omitempty"`
	Error string `json:",omitempty"` // why the instance failed, if it did
}

type event string

const (
	eventReady    event = "ready"    // the worker has loaded its program
	eventStopping event = "stopping" // it has read a request to stop an instance
	eventEnded    event = "ended"    // an instance has ended
)
