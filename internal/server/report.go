package server

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/store/record"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
)

// Info describes the server.
func (b adminBackend) Info() admin.Info {
	settings, budget := b.settings(), b.connections.budget.Load()
	info := admin.Info{
		Version: b.opts.Version, Started: b.started, Now: time.Now(),
		Host: settings.Listen.Host, Ports: make(map[string]int), Protocols: admin.Protocols(b.audiences),
		AutoPoints: settings.AutoPoints, PushLogin: b.gate.RequiresLogin(bridge.Push), PlayLogin: b.gate.RequiresLogin(bridge.Play),
		Connections: b.connections.players.Open(), MaxConnections: budget.players, MaxOpenFiles: budget.openFiles, Reload: b.lastReload.Load(),
	}
	for _, p := range b.sockets.ports {
		if p.Name != AdminPort { // It may be on another host.
			info.Ports[p.Name] = int(p.address.Port())
		}
	}
	if b.opts.DroppedLogLines != nil {
		info.DroppedLogLines = b.opts.DroppedLogLines()
	}
	return info
}

// Points describes the points, in the order of their names.
func (b adminBackend) Points() []admin.Point {
	reports := []admin.Point{}
	for _, p := range b.points.all() {
		reports = append(reports, b.describe(p))
	}
	return reports
}

// Point describes one point.
func (b adminBackend) Point(name string) (admin.Point, error) {
	p, err := b.points.find(name)
	if err != nil {
		return admin.Point{}, err
	}
	return b.describe(p), nil
}

func (b adminBackend) describe(p *point) admin.Point {
	b.points.mu.Lock()
	r := admin.Point{Name: p.Name(), Origin: string(p.origin)}
	b.points.mu.Unlock()
	if f := p.lastFailure.Load(); f != nil {
		r.LastError = admin.NewError(f.err, f.at)
	}
	current := p.current()
	p.describeSource(&r, current)
	current.describeChain(&r)
	r.Transcode.Renditions = []admin.Rendition{}
	for _, rendition := range p.Renditions() {
		r.Transcode.Renditions = append(r.Transcode.Renditions, admin.Rendition(rendition))
	}
	current.describeOutputs(&r)
	r.Events = admin.LatestEvents(&p.events)
	r.Bytes = p.meter.bytes.Load()
	r.Bitrates, r.Transcode.Speed = p.meter.rates()
	r.Links = admin.Links(b.audiences, current.settings)
	r.SetPlayers(admin.Players(b.playersOf(p)))
	return r
}

// playersOf returns a point's players in all protocols.
func (s *Server) playersOf(p *point) (players []module.Player) {
	for _, r := range p.readers() {
		if r.Role == bridge.RolePlayer {
			players = append(players, module.Player{Peer: r.Peer, Since: r.Since, Skips: r.Skips, Slow: r.Slow})
		}
	}
	for _, audience := range s.audiences {
		if audience.Players != nil {
			players = append(players, audience.Players(p.Name())...)
		}
	}
	if p.folder != nil {
		for _, playing := range p.folder.Players() {
			players = append(players, module.Player{Peer: playing.Peer, Since: playing.Since, File: playing.Name})
		}
	}
	return players
}

func (p *point) describeSource(r *admin.Point, current *parts) {
	format, _ := current.undelayed.Format()
	source, hasSource := p.Source()
	fallback, hasFallback := p.Standby()
	switch {
	case p.folder != nil:
		r.State = admin.Folder
	case format != nil && hasFallback:
		r.State = admin.Fallback
	case format == nil && source.Sending && len(current.plugins) > 0:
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
	reserved := len(current.settings.Source) > 0
	if hasSource {
		r.Source = admin.NewSource(source)
		r.Source.Publisher = !reserved
	}
	if hasFallback {
		r.Fallback = admin.NewSource(fallback)
	}
	r.Tracks = admin.Tracks(format)
	r.TakesPush = p.folder == nil && !reserved && current.settings.Redirect == ""
}

func (p *parts) describeChain(r *admin.Point) {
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
	if p.recognizer != nil {
		s := p.recognizer.Status()
		r.Captions = &admin.Recognizer{
			SpeechServer: describeSpeech(p.settings.Captions.Server, s.Status), Utterances: s.Utterances, Pending: s.Pending, Missed: s.Missed,
		}
	}
	if p.announcer != nil {
		r.Announcements = new(describeSpeech(p.settings.Announcements.Server, p.announcer.Status()))
	}
}

// describeOutputs reports the kinds of output that the API has a field for.
func (p *parts) describeOutputs(r *admin.Point) {
	r.Forward = []admin.Forward{}
	for _, attached := range p.outputs {
		switch output := attached.Output.(type) {
		case interface{ Status() record.Status }:
			r.Recording = admin.NewRecording(output.Status())
		case interface{ Status() forward.Status }:
			r.Forward = append(r.Forward, admin.NewForward(output.Status()))
		}
	}
}

func describeSpeech(server string, s mrcppool.Status) admin.SpeechServer {
	return admin.SpeechServer{Server: safeurl.URL(server), State: s.State, Sessions: s.Sessions, Failures: s.Failures, LastError: admin.NewError(s.Err, s.ErrAt)}
}
