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
	// the input. Both refer to the main picture, if there is any.
	Position, Lag time.Duration
	// Problems says what is wrong now, if anything.
	Problems []string
}

// output takes the tracks that the stages encode, and writes each to the variants that
// carry it. It also keeps the transcoder's status.
type output struct {
	gaps gapDetector
	// main holds the encodings of the main variant, whose stream is stream.
	main   map[bridge.Kind]*encoding
	stream *bridge.Stream

	// mu also guards all encodings and variants.
	mu         sync.Mutex
	state      Status
	title      string
	encodings  []*encoding
	renditions []*encoding                   // from the largest to the smallest
	variants   []*variant                    // the main one first
	absent     map[bridge.Kind]bool          // the source has no such track
	fed        map[bridge.Kind]time.Duration // the latest time that each pacer has released
	reached    map[bridge.Kind]time.Duration // the latest times when this output, or an earlier one, ended
	problems   map[string]string             // by stage
}

// newOutput returns an output with only the main variant.
func newOutput(stream *bridge.Stream, filter func(bridge.Sink) bridge.Sink) *output {
	o := &output{
		stream: stream, absent: make(map[bridge.Kind]bool), fed: make(map[bridge.Kind]time.Duration), problems: make(map[string]string),
		reached: make(map[bridge.Kind]time.Duration),
	}
	o.main = map[bridge.Kind]*encoding{bridge.Video: o.addEncoding(bridge.Video), bridge.Audio: o.addEncoding(bridge.Audio)}
	o.addVariant(newVariant(Variant{}, stream, filtered(stream, filter), o.main[bridge.Video], o.main[bridge.Audio]))
	return o
}

func (o *output) update(change func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	change()
}

// addEncoding adds a track to be encoded. The caller holds the mutex, unless nothing runs yet.
func (o *output) addEncoding(kind bridge.Kind) *encoding {
	e := &encoding{kind: kind}
	o.encodings = append(o.encodings, e)
	return e
}

// addVariant adds a stream to write to. The caller holds the mutex, unless nothing runs yet.
func (o *output) addVariant(v *variant) {
	o.variants = append(o.variants, v)
	o.refresh(v)
}

// refresh tells a variant of a change in its encodings. The caller holds the mutex.
func (o *output) refresh(v *variant) {
	if !v.onAir || !v.video.present {
		v.video = o.substitute(v.ownVideo)
	}
	v.refresh(o.title)
}

// changed refreshes the variants that e concerns. The caller holds the mutex.
func (o *output) changed(e *encoding) {
	for _, v := range o.variants {
		if v.video == e || v.audio == e {
			o.refresh(v)
		}
	}
}

// substitute returns the video that stands for e: e itself if that is being made, or else
// the nearest rendition, preferring a smaller one, or else the main picture.
func (o *output) substitute(e *encoding) *encoding {
	if !e.redundant && !e.down {
		return e
	}
	if i := slices.Index(o.renditions, e); i >= 0 && !e.redundant {
		larger := slices.Clone(o.renditions[:i])
		slices.Reverse(larger)
		for _, other := range slices.Concat(o.renditions[i+1:], larger) {
			if !other.redundant && !other.down {
				return other
			}
		}
	}
	return o.main[bridge.Video]
}

// begin starts a broadcast, with the encodings that don't wait to be asked for.
func (o *output) begin() {
	o.update(func() {
		o.state.Running = true
		for _, e := range o.encodings {
			if !e.onDemand {
				e.running, e.awaited = true, true
			}
		}
		for _, v := range o.variants {
			o.refresh(v)
		}
	})
}

func (o *output) end() {
	o.update(func() {
		o.state.Running = false
		clear(o.absent)
		clear(o.problems)
		for _, e := range o.encodings {
			if e.begun {
				o.reached[e.kind] = max(o.reached[e.kind], e.latest)
			}
			e.reset()
		}
		for _, v := range o.variants {
			v.end()
		}
	})
}

// resume makes the variants go on after the times that an earlier output has reached.
func (o *output) resume() {
	o.update(func() {
		for kind, at := range o.reached {
			o.main[kind].begun, o.main[kind].latest = true, at
			for _, v := range o.variants {
				v.latest[kind] = max(v.latest[kind], at)
			}
		}
	})
}

// setRunning starts or stops an on-demand encoding, and with it the variants that carry it.
func (o *output) setRunning(e *encoding, running bool) {
	o.update(func() {
		e.reset()
		e.running, e.awaited = running, running && !o.absent[e.kind]
		o.changed(e)
	})
}

func (o *output) setTitle(title string) {
	o.update(func() {
		if o.title != title {
			o.title = title
			for _, v := range o.variants {
				o.refresh(v)
			}
		}
	})
}

// each calls change for the running encodings that match, and refreshes the variants of
// those for which it reports a change.
func (o *output) each(matches func(*encoding) bool, change func(*encoding) bool) {
	o.update(func() {
		for _, e := range o.encodings {
			if e.running && matches(e) && change(e) {
				o.changed(e)
			}
		}
	})
}

func ofKind(kind bridge.Kind) func(*encoding) bool {
	return func(e *encoding) bool { return e.kind == kind }
}

// await marks the formats as Partial until their track of a kind is there.
func (o *output) await(kind bridge.Kind) {
	o.update(func() { o.absent[kind] = false })
	o.each(ofKind(kind), func(e *encoding) bool {
		waits := !e.present && !e.awaited
		e.awaited = e.awaited || waits
		return waits
	})
}

// stopAwaiting lets players in without a track that may yet come.
func (o *output) stopAwaiting(kind bridge.Kind) {
	o.each(ofKind(kind), func(e *encoding) (was bool) {
		was, e.awaited = e.awaited, false
		return was
	})
}

// omit withdraws a track that the source lacks, and ignores what an engine may
// still have of it.
func (o *output) omit(kind bridge.Kind) {
	o.update(func() { o.absent[kind] = true })
	o.withdraw(ofKind(kind))
}

// withdraw removes tracks, and stops waiting for them. A later packet brings each back.
func (o *output) withdraw(matches func(*encoding) bool) {
	o.each(matches, func(e *encoding) bool {
		was := e.present || e.awaited
		e.present, e.awaited, e.recent = false, false, recentPackets{}
		return was
	})
}

// setDown lets a substitute stand for a rendition until that publishes again.
func (o *output) setDown(e *encoding) {
	o.update(func() {
		e.down = true
		o.changed(e)
	})
}

// setRedundant says whether a rendition would only repeat another picture size.
func (o *output) setRedundant(e *encoding, redundant bool) {
	o.update(func() {
		if e.redundant != redundant {
			e.redundant = redundant
			o.changed(e)
		}
	})
}

// publish sends a packet of the main variant.
func (o *output) publish(track bridge.Track, p *bridge.Packet) {
	o.publishTo(o.main[track.Kind], track, p)
}

// publishTo sends a packet of an encoding, whose track it adds or changes as needed.
func (o *output) publishTo(e *encoding, track bridge.Track, p *bridge.Packet) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.absent[e.kind] {
		return
	}
	track.ID, p.Track = trackIDs[e.kind], trackIDs[e.kind]
	if !e.present {
		e.began = time.Now()
	}
	arrives := e.awaited && (p.Time >= o.fed[e.kind]-nearLive || time.Since(e.began) > maxWarmUp)
	if arrives || !e.present || !e.track.Compatible(track) {
		if !e.track.Compatible(track) {
			e.recent = recentPackets{}
		}
		e.track, e.present, e.awaited = track, true, e.awaited && !arrives
		o.changed(e)
	}
	e.down = e.down && !p.Key
	if !e.begun || p.Time > e.latest {
		e.begun, e.latest = true, p.Time
	}
	e.recent.add(e.kind, p)
	for _, v := range o.variants {
		if e.kind == bridge.Video && p.Key {
			o.switchVideo(v, e, p.Time)
		}
		if v.video == e || v.audio == e {
			v.publish(e.kind, p)
		}
	}
}

// switchVideo moves a variant to the video that it should carry, if that is not the one that
// it has. It does so when either of the two has a keyframe, which e has at a time. All encodings
// have their keyframes at the same instants, so the other's follows at once.
func (o *output) switchVideo(v *variant, e *encoding, at time.Duration) {
	wanted := o.substitute(v.ownVideo)
	if wanted != v.video && wanted.present && (e == v.video || e == wanted && !v.has(bridge.Video, at)) {
		v.video, v.needsKey = wanted, true
		v.refresh(o.title)
	}
}

// feed records the latest time that a track's pacer has released.
func (o *output) feed(kind bridge.Kind, at time.Duration) { o.update(func() { o.fed[kind] = at }) }

// behind returns how far a time is behind what a track's pacer has released.
func (o *output) behind(kind bridge.Kind, at time.Duration) (lag time.Duration) {
	o.update(func() { lag = o.fed[kind] - at })
	return lag
}

// position returns the stream's current time, or false if the stream has stopped.
func (o *output) position() (time.Duration, bool) {
	var audio time.Duration
	o.update(func() { audio = max(o.fed[bridge.Audio], o.main[bridge.Audio].latest) })
	return o.gaps.position(audio)
}

// resumeAt returns the earliest time after all that the main variant has of a track.
func (o *output) resumeAt(kind bridge.Kind) (at time.Duration) {
	o.update(func() {
		if e := o.main[kind]; e.begun {
			at = e.latest + time.Millisecond
		}
	})
	return at
}

// audioInUse returns the main audio track if players are listening to it. RTSP can't
// tell them of another format.
func (o *output) audioInUse() (track bridge.Track, ok bool) {
	audio := o.main[bridge.Audio]
	o.update(func() { track, ok = audio.track, audio.present })
	return track, ok && o.hasReaders(func(v *variant) bool { return v.audio == audio })
}

// allVariants returns a copy of the list.
func (o *output) allVariants() (variants []*variant) {
	o.update(func() { variants = slices.Clone(o.variants) })
	return variants
}

// hasReaders reports whether anyone reads a variant that matches.
func (o *output) hasReaders(matches func(*variant) bool) bool {
	return slices.ContainsFunc(o.allVariants(), func(v *variant) bool { return matches(v) && len(v.stream.Readers()) > 0 })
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
			if e := o.main[kind]; e.present {
				s.Position, s.Lag = e.latest, max(o.fed[kind]-e.latest, 0)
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
