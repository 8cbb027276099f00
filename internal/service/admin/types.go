package admin

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/store/record"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/plugins"
)

// State says whether a point can be played.
type State string

// The states of a point.
const (
	Idle     State = "idle"     // off the air
	Live     State = "live"     // a source is sending
	Fallback State = "fallback" // the fallback is sending in its place
	Waiting  State = "waiting"  // players stay connected while the source is away
	Stopped  State = "stopped"  // a source is sending, and a plugin keeps the point off the air
	Folder   State = "folder"   // it has files to play on demand
)

// PointList is the answer of /api/points.
type PointList struct {
	Points []Point `json:"points"`
}

// Point is the state of a publishing point.
type Point struct {
	Name      string  `json:"name"`
	State     State   `json:"state"`
	Origin    string  `json:"origin"`
	TakesPush bool    `json:"takes_push"`
	Title     string  `json:"title,omitempty"`
	Source    *Source `json:"source"`
	Fallback  *Source `json:"fallback"`
	Tracks    []Track `json:"tracks"`
	// Bytes counts the media of all its sources, and Bitrates has one entry for each recent second.
	Bytes     uint64    `json:"bytes"`
	Bitrates  []int     `json:"bitrates"`
	Transcode Transcode `json:"transcode"`
	Plugins   []Plugin  `json:"plugins"`
	Events    []Event   `json:"events"` // the latest of its plugins, oldest first
	// Captions and Announcements are nil where the point has no speech server for them.
	Captions      *Recognizer    `json:"captions"`
	Announcements *SpeechServer  `json:"announcements"`
	Recording     *Recording     `json:"recording"`
	Forward       []Forward      `json:"forward"`
	Links         []Link         `json:"links"`
	Players       []Player       `json:"players"`
	PlayerCounts  map[string]int `json:"player_counts"` // by protocol
	SlowPlayers   int            `json:"slow_players"`
	LastError     *Error         `json:"last_error"`
}

// Peer is an encoder or a player.
type Peer struct {
	Protocol string    `json:"protocol"`
	Address  string    `json:"address"`
	Agent    string    `json:"agent"`
	User     string    `json:"user,omitempty"`
	Since    time.Time `json:"since"`
}

// NewPeer describes p, which connected at since.
func NewPeer(p bridge.Peer, since time.Time) Peer {
	address, _ := p.Address.MarshalText() // empty for a file, and never an error
	return Peer{Protocol: p.Protocol, Address: string(address), Agent: p.Agent, User: p.User, Since: since}
}

// Source is a point's source or fallback.
type Source struct {
	Peer
	// Publisher means that the source has connected to this server, in whatever protocol.
	// Otherwise the server pulls it, or plays it from a file.
	Publisher bool   `json:"publisher"`
	Packets   uint64 `json:"packets"`
	Bytes     uint64 `json:"bytes"`
}

// NewSource describes s.
func NewSource(s bridge.SourceStatus) *Source {
	return &Source{Peer: NewPeer(s.Peer, s.Since), Packets: s.Packets, Bytes: s.Bytes}
}

// Track is one track of a source or of a transcode.
type Track struct {
	ID         int         `json:"id"`
	Kind       bridge.Kind `json:"kind"`
	Codec      string      `json:"codec"`
	Width      int         `json:"width,omitempty"`
	Height     int         `json:"height,omitempty"`
	SampleRate int         `json:"sample_rate,omitempty"`
	Channels   int         `json:"channels,omitempty"`
	Bitrate    int         `json:"bitrate,omitempty"`
	Language   string      `json:"language,omitempty"`
	Encrypted  bool        `json:"encrypted,omitempty"`
}

// NewTrack describes t.
func NewTrack(t bridge.Track) Track {
	return Track{
		ID: t.ID, Kind: t.Kind, Codec: t.Codec, Width: t.Width, Height: t.Height, SampleRate: t.SampleRate, Channels: t.Channels,
		Bitrate: t.Bitrate, Language: t.Language, Encrypted: t.Encrypted,
	}
}

// Tracks describes the tracks of f, which may be nil. The result is never nil.
func Tracks(f *bridge.Format) []Track {
	tracks := []Track{}
	if f != nil {
		for _, t := range f.Tracks {
			tracks = append(tracks, NewTrack(t))
		}
	}
	return tracks
}

// Transcode is the state of a point's transcoder.
type Transcode struct {
	When       string      `json:"when"`
	Running    bool        `json:"running"`
	Engine     string      `json:"engine,omitempty"`
	Speed      float64     `json:"speed"` // 1 keeps up
	Lag        float64     `json:"lag_seconds"`
	Tracks     []Track     `json:"tracks"`
	Renditions []Rendition `json:"renditions"`
	Restarts   int         `json:"restarts"`
	Overruns   int         `json:"overruns"`
	Problems   []string    `json:"problems"`
}

// Rendition is a module.Rendition: one of a point's smaller pictures.
type Rendition struct {
	Name   string `json:"name"`
	Active bool   `json:"active"`
}

// Plugin is the state of one of a point's plugins.
type Plugin struct {
	Path     string `json:"path"`
	Stage    string `json:"stage"`
	OnError  string `json:"on_error"`
	Running  bool   `json:"running"`
	Error    string `json:"error,omitempty"`
	Failures uint64 `json:"failures"`

	In      uint64 `json:"packets_in"`
	Out     uint64 `json:"packets_out"`
	Changed uint64 `json:"packets_changed"`
	Dropped uint64 `json:"packets_dropped"`
	Cues    uint64 `json:"cues"`

	Events        uint64 `json:"events"`
	DroppedEvents uint64 `json:"events_dropped"`

	PerPacket float64            `json:"seconds_per_packet"`
	Memory    int                `json:"memory_bytes"`
	Metrics   map[string]float64 `json:"metrics"`
}

// NewPlugin describes s.
func NewPlugin(s plugins.Status) Plugin {
	p := Plugin{
		Path: s.Path, Stage: s.Stage.String(), OnError: string(s.OnError), Running: s.Running, Failures: s.Failures,
		In: s.In, Out: s.Out, Changed: s.Changed, Dropped: s.Dropped, Cues: s.Cues, Events: s.Events, DroppedEvents: s.DroppedEvents,
		PerPacket: s.PerPacket.Seconds(), Memory: s.Memory, Metrics: make(map[string]float64),
	}
	if s.Err != nil {
		p.Error = s.Err.Error()
	}
	for _, m := range s.Metrics {
		p.Metrics[m.Name] = m.Value
	}
	return p
}

// Recording is the state of a point's recorder.
type Recording struct {
	File  string `json:"file"`
	Files int    `json:"files"`
	Bytes uint64 `json:"bytes"`
	Error string `json:"error,omitempty"`
	// LastError is the latest thing that went wrong without stopping it.
	LastError *Error `json:"last_error"`
	// Expiring is nil unless tighter retention is about to delete recordings.
	Expiring *Expiring `json:"expiring"`
}

// Expiring is the recordings that will be deleted when new retention takes effect.
type Expiring struct {
	Files int       `json:"files"`
	At    time.Time `json:"at"`
}

// NewRecording describes s.
func NewRecording(s record.Status) *Recording {
	r := &Recording{File: s.File, Files: s.Files, Bytes: s.Bytes, LastError: NewError(s.Mishap, s.MishapAt)}
	if s.Expiring > 0 {
		r.Expiring = &Expiring{Files: s.Expiring, At: s.ExpiringAt}
	}
	if s.Err != nil {
		r.Error = s.Err.Error()
	}
	return r
}

// Forward is the state of one server that a point is sent on to.
type Forward struct {
	URL       string        `json:"url"`
	State     forward.State `json:"state"`
	Failures  uint64        `json:"failures"`
	LastError *Error        `json:"last_error"`
}

// NewForward describes s.
func NewForward(s forward.Status) Forward {
	return Forward{URL: s.URL, State: s.State, Failures: s.Failures, LastError: NewError(s.Err, s.ErrAt)}
}

// SpeechServer is the state of a point's sessions with a speech server.
type SpeechServer struct {
	Server    string         `json:"server"`
	State     mrcppool.State `json:"state"`
	Sessions  int            `json:"sessions"`
	Failures  uint64         `json:"failures"`
	LastError *Error         `json:"last_error"`
}

// Recognizer is the speech server that makes captions.
type Recognizer struct {
	SpeechServer
	Utterances uint64 `json:"utterances"`
	Pending    int    `json:"pending"`
	Missed     uint64 `json:"missed"`
}

// CueList is a point's latest captions.
type CueList struct {
	Cues []Cue `json:"cues"`
}

// Cue is a caption. Time is on the point's timeline, and both are in seconds.
type Cue struct {
	Text     string    `json:"text"`
	Time     float64   `json:"time"`
	Duration float64   `json:"duration"`
	At       time.Time `json:"at"`
}

// Error is why an encoder's session failed, or why a request did.
type Error struct {
	Text string    `json:"error"`
	At   time.Time `json:"at,omitzero"`
}

// NewError describes err, which may be nil.
func NewError(err error, at time.Time) *Error {
	if err == nil {
		return nil
	}
	return &Error{Text: err.Error(), At: at}
}
