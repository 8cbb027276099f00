package admin

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// State says whether a point can be played.
type State string

// The states of a point.
const (
	Idle    State = "idle"    // off the air
	Live    State = "live"    // a source is sending
	Waiting State = "waiting" // players stay connected while the source is away
)

// PointList is the answer of /api/points.
type PointList struct {
	Points []Point `json:"points"`
}

// Point is the state of a publishing point.
type Point struct {
	Name      string    `json:"name"`
	State     State     `json:"state"`
	Origin    string    `json:"origin"`
	Title     string    `json:"title,omitempty"`
	Source    *Source   `json:"source"`
	Tracks    []Track   `json:"tracks"`
	Transcode Transcode `json:"transcode"`
	Players   []Player  `json:"players"`
	LastError *Error    `json:"last_error"`
}

// Peer is an encoder or a player.
type Peer struct {
	Protocol string    `json:"protocol"`
	Address  string    `json:"address"`
	Agent    string    `json:"agent"`
	Since    time.Time `json:"since"`
}

// NewPeer describes p, which connected at since.
func NewPeer(p bridge.Peer, since time.Time) Peer {
	return Peer{Protocol: p.Protocol, Address: p.Address.String(), Agent: p.Agent, Since: since}
}

// Source is a point's encoder.
type Source struct {
	Peer
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

// Player is one reader of a point.
type Player struct {
	Peer
	Skips int `json:"skips"`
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

// Tracks describes the tracks of f, which may be nil. The result never is.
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
	When     string   `json:"when"`
	Running  bool     `json:"running"`
	Engine   string   `json:"engine,omitempty"`
	Tracks   []Track  `json:"tracks"`
	Restarts int      `json:"restarts"`
	Overruns int      `json:"overruns"`
	Problems []string `json:"problems"`
}

// Error is why an encoder's session failed, or why a request did.
type Error struct {
	Text string    `json:"error"`
	At   time.Time `json:"at,omitzero"`
}
