package server

import (
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
)

// Points describes the points, in the order of their names.
func (c console) Points() []admin.Point {
	reports := []admin.Point{}
	for _, p := range c.all() {
		reports = append(reports, c.describe(p))
	}
	return reports
}

// Point describes one point.
func (c console) Point(name string) (admin.Point, error) {
	p, err := c.find(name)
	if err != nil {
		return admin.Point{}, err
	}
	return c.describe(p), nil
}

func (c console) describe(p *point) admin.Point {
	c.mu.Lock()
	r := admin.Point{Name: p.Name(), Origin: string(p.origin)}
	c.mu.Unlock()
	if f := p.failure.Load(); f != nil {
		r.LastError = admin.NewError(f.err, f.at)
	}
	now := p.now()
	p.describeSource(&r, now)
	now.describe(&r)
	r.Bytes = p.meter.bytes.Load()
	r.Bitrates, r.Transcode.Speed = p.meter.rates()
	r.SetPlayers(p.describePlayers(c.server.hls.Viewers(p.Name()), c.server.msrp.Players(p.Name())))
	return r
}

func (p *point) describeSource(r *admin.Point, now *parts) {
	format, _ := now.undelayed.Format()
	source, connected := p.Source()
	standby, standingIn := p.Standby()
	switch {
	case p.folder != nil:
		r.State = admin.Folder
	case format != nil && standingIn:
		r.State = admin.Fallback
	case format == nil && source.Sending && len(now.plugins) > 0:
		r.State = admin.Stopped
	case format == nil:
		r.State = admin.Idle
	case source.Sending:
		r.State = admin.Live
	default:
		r.State = admin.Waiting
	}
	if format != nil {
		r.Title = format.Title
	}
	if connected {
		r.Source = admin.NewSource(source)
	}
	if standingIn {
		r.Fallback = admin.NewSource(standby)
	}
	r.Tracks = admin.Tracks(format)
	r.TakesPush = p.folder == nil && len(now.settings.Source) == 0 && now.settings.Redirect == ""
}

func (p *parts) describe(r *admin.Point) {
	status := p.transcoder.Status()
	output, _ := p.transcoder.Output().Format()
	r.Transcode = admin.Transcode{
		When: string(p.settings.Transcode.When), Running: status.Running, Engine: string(status.Engine), Tracks: admin.Tracks(output),
		Lag: status.Lag.Seconds(), Restarts: status.Restarts, Overruns: status.Overruns, Problems: append([]string{}, status.Problems...),
	}
	r.Plugins = []admin.Plugin{}
	for _, s := range p.filters.Status() {
		r.Plugins = append(r.Plugins, admin.NewPlugin(s))
	}
	if p.listener != nil {
		s := p.listener.Status()
		r.Captions = &admin.Recognizer{SpeechServer: speechReport(p.settings.Captions.Server, s.Status), Utterances: s.Utterances, Pending: s.Pending, Missed: s.Missed}
	}
	if p.announcer != nil {
		s := speechReport(p.settings.Announcements.Server, p.announcer.Status())
		r.Announcements = &s
	}
	if p.recorder != nil {
		r.Recording = admin.NewRecording(p.recorder.Status())
	}
	r.Forward = []admin.Forward{}
	for _, f := range p.forwarders {
		r.Forward = append(r.Forward, admin.NewForward(f.Status()))
	}
}

func (p *point) describePlayers(viewers []hls.Viewer, sessions []msrp.Player) (players []admin.Player) {
	for _, reader := range p.players() {
		players = append(players, admin.Player{Peer: admin.NewPeer(reader.Peer, reader.Since), Skips: reader.Skips, Slow: reader.Slow})
	}
	for _, viewer := range viewers {
		players = append(players, admin.Player{Peer: admin.NewPeer(viewer.Peer, viewer.Since)})
	}
	for _, session := range sessions {
		players = append(players, admin.Player{Peer: admin.NewPeer(session.Peer, session.Since), Skips: session.Skips})
	}
	if p.folder != nil {
		for _, playing := range p.folder.Players() {
			players = append(players, admin.Player{Peer: admin.NewPeer(playing.Peer, playing.Since), File: playing.Name})
		}
	}
	return players
}

func speechReport(server string, s mrcppool.Status) admin.SpeechServer {
	return admin.SpeechServer{Server: safeurl.URL(server), State: s.State, Sessions: s.Sessions, Failures: s.Failures, LastError: admin.NewError(s.Err, s.ErrAt)}
}
