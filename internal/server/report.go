package server

import (
	"maps"
	"slices"

	"github.com/wmbridge/wmbridge/internal/admin"
	"github.com/wmbridge/wmbridge/internal/speechlink"
)

// Points describes the points, in the order of their names.
func (t *points) Points() []admin.Point {
	t.mu.Lock()
	var list []*point
	var reports []admin.Point
	for _, key := range slices.Sorted(maps.Keys(t.byName)) {
		p := t.byName[key]
		r := admin.Point{Name: p.Name(), Origin: string(p.origin), LastError: admin.NewError(p.lastError, p.errorAt)}
		list, reports = append(list, p), append(reports, r)
	}
	t.mu.Unlock()
	for i, p := range list {
		p.describe(&reports[i])
	}
	return reports
}

func (p *point) describe(r *admin.Point) {
	format, _ := p.undelayed.Format()
	source, connected := p.Source()
	standby, standingIn := p.Standby()
	switch {
	case p.folder != nil:
		r.State = admin.Folder
	case format != nil && standingIn:
		r.State = admin.Fallback
	case format == nil && source.Sending && len(p.plugins) > 0:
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

	status := p.transcoder.Status()
	output, _ := p.transcoder.Output().Format()
	r.Transcode = admin.Transcode{
		When: string(p.settings.Transcode.When), Running: status.Running, Engine: string(status.Engine), Tracks: admin.Tracks(output),
		Restarts: status.Restarts, Overruns: status.Overruns, Problems: append([]string{}, status.Problems...),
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
	r.Players = []admin.Player{}
	for _, reader := range p.players() {
		r.Players = append(r.Players, admin.Player{Peer: admin.NewPeer(reader.Peer, reader.Since), Skips: reader.Skips})
	}
	if p.folder != nil {
		for _, playing := range p.folder.Players() {
			r.Players = append(r.Players, admin.Player{Peer: admin.NewPeer(playing.Peer, playing.Since), File: playing.Name})
		}
	}
}

func speechReport(server string, s speechlink.Status) admin.SpeechServer {
	return admin.SpeechServer{Server: withoutLogin(server), State: s.State, Sessions: s.Sessions, Failures: s.Failures, LastError: admin.NewError(s.Err, s.ErrAt)}
}
