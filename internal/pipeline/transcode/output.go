package transcode

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

// The output's tracks keep their IDs whatever the source does.
var trackIDs = map[bridge.Kind]int{bridge.Video: 1, bridge.Audio: 2}

// An engine that is slow to start has a backlog to work through. Its track is offered to
// players once it is within nearLive of its input, or has run for maxWarmUp. A player that
// joined sooner would stay behind by that backlog.
const (
	nearLive  = time.Second
	maxWarmUp = 3 * time.Second
)

// Status is a snapshot of a transcoder.
type Status struct {
	Running  bool
	Engine   config.Engine // empty until one has run
	Restarts int           // of engines that failed
	Overruns int           // times that an engine could not keep up
	// Position is the output's latest time on the timeline, and Lag is how far that is behind
	// the input. Both refer to the video, if there is any.
	Position, Lag time.Duration
	// Problems says what is wrong now, if anything.
	Problems []string
}

// output merges the tracks that the stages deliver into one stream, and keeps the
// transcoder's status.
type output struct {
	stream *bridge.Stream
	sink   bridge.Sink // leads to stream
	gaps   gapDetector

	mu       sync.Mutex
	state    Status
	title    string
	tracks   map[bridge.Kind]bridge.Track
	awaited  map[bridge.Kind]bool
	absent   map[bridge.Kind]bool // the source has no such track
	latest   map[bridge.Kind]time.Duration
	fed      map[bridge.Kind]time.Duration // the latest time that each pacer has released
	reached  map[bridge.Kind]time.Duration // the value of latest when this output, or an earlier one, ended
	began    map[bridge.Kind]time.Time
	problems map[string]string // by stage
}

func newOutput(stream *bridge.Stream, filter func(bridge.Sink) bridge.Sink) *output {
	stream.KeepHistory() // the first HLS viewer gets a whole playlist from it
	return &output{
		stream: stream, sink: filtered(stream, filter),
		tracks: make(map[bridge.Kind]bridge.Track), awaited: make(map[bridge.Kind]bool),
		absent: make(map[bridge.Kind]bool), latest: make(map[bridge.Kind]time.Duration),
		fed: make(map[bridge.Kind]time.Duration), began: make(map[bridge.Kind]time.Time), problems: make(map[string]string),
		reached: make(map[bridge.Kind]time.Duration),
	}
}

func (o *output) update(change func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	change()
}

func (o *output) begin() {
	o.update(func() {
		o.state.Running = true
		o.awaited[bridge.Video], o.awaited[bridge.Audio] = true, true
		o.describe()
	})
}

func (o *output) end() {
	o.update(func() {
		o.state.Running = false
		maps.Copy(o.reached, o.latest)
		clear(o.tracks)
		clear(o.awaited)
		clear(o.absent)
		clear(o.latest)
		clear(o.problems)
		o.sink.End()
	})
}

// describe gives the stream a new format. The caller holds the mutex.
func (o *output) describe() {
	tracks := slices.SortedFunc(maps.Values(o.tracks), func(a, b bridge.Track) int { return a.ID - b.ID })
	o.sink.SetFormat(&bridge.Format{Tracks: tracks, Title: o.title, Partial: len(o.awaited) > 0})
}

func (o *output) setTitle(title string) {
	o.update(func() {
		if o.title != title {
			o.title = title
			o.describe()
		}
	})
}

// await marks the format as Partial until a track is there.
func (o *output) await(kind bridge.Kind) {
	o.update(func() {
		o.absent[kind] = false
		if _, ok := o.tracks[kind]; !ok && !o.awaited[kind] {
			o.awaited[kind] = true
			o.describe()
		}
	})
}

// stopAwaiting lets players in without a track that may yet come.
func (o *output) stopAwaiting(kind bridge.Kind) {
	o.update(func() {
		if o.awaited[kind] {
			delete(o.awaited, kind)
			o.describe()
		}
	})
}

// omit withdraws a track that the source lacks, and ignores what an engine may
// still have of it.
func (o *output) omit(kind bridge.Kind) {
	o.update(func() { o.absent[kind] = true })
	o.withdraw(kind)
}

// withdraw removes a track, and stops waiting for it. A later packet brings it back.
func (o *output) withdraw(kind bridge.Kind) {
	o.update(func() {
		if _, ok := o.tracks[kind]; ok || o.awaited[kind] {
			delete(o.tracks, kind)
			delete(o.awaited, kind)
			o.describe()
		}
	})
}

// publish sends a packet of track, which it adds or changes as needed.
func (o *output) publish(track bridge.Track, p *bridge.Packet) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.absent[track.Kind] {
		return
	}
	track.ID = trackIDs[track.Kind]
	old, known := o.tracks[track.Kind]
	if !known {
		o.began[track.Kind] = time.Now()
	}
	arrives := o.awaited[track.Kind] && (p.Time >= o.fed[track.Kind]-nearLive || time.Since(o.began[track.Kind]) > maxWarmUp)
	if arrives {
		delete(o.awaited, track.Kind)
	}
	if arrives || !known || !old.Compatible(track) {
		o.tracks[track.Kind] = track
		o.describe()
	}
	latest, ok := o.latest[track.Kind]
	if ok && p.Time <= latest && track.Kind == bridge.Audio {
		return // a new encoder's priming samples overlap the old one's audio
	}
	if !ok || p.Time > latest {
		o.latest[track.Kind] = p.Time
	}
	p.Track = track.ID
	o.sink.Publish(p)
}

// feed records the latest time that a track's pacer has released.
func (o *output) feed(kind bridge.Kind, at time.Duration) { o.update(func() { o.fed[kind] = at }) }

// position returns the stream's current time, or false if the stream has stopped.
func (o *output) position() (time.Duration, bool) {
	var audio time.Duration
	o.update(func() { audio = max(o.fed[bridge.Audio], o.latest[bridge.Audio]) })
	return o.gaps.position(audio)
}

// resumeAt returns the earliest time after all that has been published of a track.
func (o *output) resumeAt(kind bridge.Kind) (at time.Duration) {
	o.update(func() {
		if latest, ok := o.latest[kind]; ok {
			at = latest + time.Millisecond
		}
	})
	return at
}

// audioInUse returns the audio track if players are listening to it. RTSP can't
// tell them of another format.
func (o *output) audioInUse() (track bridge.Track, ok bool) {
	o.update(func() { track, ok = o.tracks[bridge.Audio] })
	return track, ok && len(o.stream.Readers()) > 0
}

// report records a stage's problem, or with "" that it has none.
func (o *output) report(stage, problem string) {
	o.update(func() {
		if problem == "" {
			delete(o.problems, stage)
		} else {
			o.problems[stage] = problem
		}
	})
}

func (o *output) status() (s Status) {
	o.update(func() {
		s = o.state
		for _, kind := range []bridge.Kind{bridge.Audio, bridge.Video} {
			if _, ok := o.tracks[kind]; ok {
				s.Position, s.Lag = o.latest[kind], max(o.fed[kind]-o.latest[kind], 0)
			}
		}
		s.Problems = slices.Sorted(maps.Values(o.problems))
	})
	return s
}

// whyEmpty says why the output has no tracks.
func (o *output) whyEmpty() string {
	if problems := o.status().Problems; len(problems) > 0 {
		return strings.Join(problems, "; ")
	}
	return "the source sends neither video nor audio"
}
