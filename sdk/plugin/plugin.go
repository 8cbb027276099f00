// Package plugin is the Go SDK for wmbridge plugins. A plugin is a main
// package that registers one filter:
//
//	func init() { plugin.Register(plugin.Source, plugin.Audio, New) }
//	func main() {}
//
//	type mute struct{}
//
//	func New(plugin.Host) (plugin.Filter, error)      { return mute{}, nil }
//	func (mute) Packet(*plugin.Packet) plugin.Verdict { return plugin.Drop }
//
// "wmbridge plugin build" compiles it to WebAssembly, and package plugintest
// runs it natively. The server makes one call at a time, and no goroutine runs
// between calls. A panic fails the plugin with its message.
package plugin

// Stage is the place in the server where a filter runs.
type Stage uint8

// The stages.
const (
	Source  Stage = 1 // ASF media objects as the encoder sent them; every output sees a change
	PCM     Stage = 2 // the transcoder's decoded audio; see [Packet.Samples]
	Output  Stage = 3 // the transcoder's H.264 in Annex B, and its encoded audio
	Cues    Stage = 4 // captions in UTF-8; the server calls this stage "text"
	Picture Stage = 5 // the transcoder's decoded video; see [Packet.Frame]
)

// Verdict says what happens to a packet.
type Verdict uint8

// The verdicts.
const (
	Pass    Verdict = 0 // output the original packet, ignoring any edits
	Drop    Verdict = 1 // discard the packet
	Changed Verdict = 2 // output the packet with the filter's edits
)

// Filter passes, drops or changes packets. It may also implement [TrackWatcher],
// [MetadataEditor] and [Flusher].
type Filter interface {
	// Packet is called for each packet of a registered kind. It may change any
	// field, and edit the data in place. Both p and its data are reused after
	// the call, so use [Packet.Clone] to keep them.
	Packet(p *Packet) Verdict
}

// TrackWatcher is a filter that needs to know the tracks.
type TrackWatcher interface {
	// Tracks is called with all tracks of the stage, of any kind, before the
	// first packet and whenever they or the metadata change. It may keep the
	// slice.
	Tracks(tracks []Track)
}

// MetadataEditor is a filter that reads or rewrites the stream's metadata.
type MetadataEditor interface {
	// Metadata is called after Tracks, and returns the stream's new metadata. It
	// may change and return its argument.
	Metadata(entries []Entry) []Entry
}

// Flusher is a filter that buffers packets.
type Flusher interface {
	// Flush should emit any buffered packets. It is called before the tracks
	// change, when the stream ends, and before a replacement takes over. More
	// calls may follow.
	Flush()
}

var registered struct {
	stage Stage
	kinds Kind
	start func(Host) (Filter, error)
}

// Register declares the plugin's stage and the kinds of packet that it filters.
// Packets of other kinds bypass it. The server calls start once for each
// instance, and an error from start fails the plugin. Call Register from an init
// function, since main never runs.
//
// At the Picture and PCM stages, the kind Text asks for the point's cues. They
// are only for looking at, so the verdict on them is ignored. A PCM filter that
// registers AllKinds gets only audio: register Audio|Text for cues.
func Register(stage Stage, kinds Kind, start func(Host) (Filter, error)) {
	registered.stage, registered.kinds, registered.start = stage, kinds, start
}

// Registered returns what was last given to [Register], for test drivers.
func Registered() (stage Stage, kinds Kind, start func(Host) (Filter, error)) {
	return registered.stage, registered.kinds, registered.start
}
