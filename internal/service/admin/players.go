package admin

import (
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Protocol describes one protocol of players.
type Protocol struct {
	Name  string `json:"name"`
	Label string `json:"label"`
	// CanDisconnect is false if its players have no lasting connection.
	CanDisconnect bool `json:"can_disconnect"`
}

// Protocols describes the audiences. The result is never nil.
func Protocols(audiences []module.Audience) []Protocol {
	protocols := []Protocol{}
	for _, a := range audiences {
		protocols = append(protocols, Protocol{Name: a.Protocol, Label: a.Label, CanDisconnect: a.Disconnect != nil})
	}
	return protocols
}

// Link is a module.Link: one of the URLs at which a point can be played.
type Link struct {
	Label   string `json:"label"`
	Scheme  string `json:"scheme"`
	Port    int    `json:"port"`
	TLSPort int    `json:"tls_port,omitempty"`
	Suffix  string `json:"suffix,omitempty"`
}

// Links returns the links of a point with these settings. The result is never nil.
func Links(audiences []module.Audience, settings config.Point) []Link {
	links := []Link{}
	for _, a := range audiences {
		if a.Links == nil {
			continue
		}
		for _, l := range a.Links(settings) {
			links = append(links, Link(l))
		}
	}
	return links
}

// Player is one player of a point.
type Player struct {
	Peer
	Skips int  `json:"skips"`
	Slow  bool `json:"slow"`
	// File is what a player of a folder plays.
	File string `json:"file,omitempty"`
}

// Players describes each of players.
func Players(players []module.Player) []Player {
	list := make([]Player, len(players))
	for i, p := range players {
		list[i] = Player{Peer: NewPeer(p.Peer, p.Since), Skips: p.Skips, Slow: p.Slow, File: p.File}
	}
	return list
}

// SetPlayers lists and counts the players.
func (p *Point) SetPlayers(players []Player) {
	p.Players, p.PlayerCounts, p.SlowPlayers = append([]Player{}, players...), make(map[string]int), 0
	for _, player := range players {
		p.PlayerCounts[player.Protocol]++
		if player.Slow {
			p.SlowPlayers++
		}
	}
}
