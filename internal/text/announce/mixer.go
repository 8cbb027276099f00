package announce

import (
	"encoding/binary"
	"math"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	// The programme's level falls in attack, and comes back in recovery.
	attack   = 60 * time.Millisecond
	recovery = 400 * time.Millisecond
	// Speech comes evenly and the programme in bursts, so speech starts only when
	// enough is in hand for a burst, and margin more.
	margin   = 50 * time.Millisecond
	maxBurst = 3 * time.Second
	// A burst is forgotten at this rate, in seconds a second, but by no more than half
	// the margin while the next is awaited.
	forgetting = 0.05
	// MRCP does not say when a word is spoken, so cues go by the usual pace.
	characterTime = 65 * time.Millisecond
)

// clip is speech on its way into the programme. The mixer's mutex guards it.
type clip struct {
	// mustBeHeard makes it a failure if the synthesizer sends only silence.
	mustBeHeard bool

	rate    int
	pending []int16 // at rate
	whole   bool    // no more will come
	cues    []string
	started chan struct{} // closed at the first sample that is mixed
	done    chan struct{} // and after the last

	resampler *pcm.Resampler
	ready     []int16 // at the programme's rate
	flowing   bool
	played    time.Duration
	nextCue   time.Duration // when, in played
}

// mixer is the sink that lays clips over 16-bit PCM.
type mixer struct {
	next   bridge.Sink
	ducked float64 // the programme's gain under speech
	cue    func(at, duration time.Duration, text string)
	onAir  func(bool)

	mu    sync.Mutex
	track bridge.Track
	clip  *clip
	gain  float64
	heard time.Time // when the programme last came
	// lead is how much more of the programme may come at once after the packet at
	// latest, going by the bursts of late.
	lead, latest time.Duration
}

type timedCue struct {
	at   time.Duration
	text string
}

func newMixer(duck int, cue func(at, duration time.Duration, text string), onAir func(bool)) *mixer {
	return &mixer{ducked: math.Pow(10, -float64(duck)/20), gain: 1, cue: cue, onAir: onAir}
}

// play starts a clip in place of any other.
func (m *mixer) play(rate int, cues []string) *clip {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.clip = &clip{rate: rate, cues: cues, started: make(chan struct{}), done: make(chan struct{})}
	return m.clip
}

// extend adds to a clip, and with whole says that this is its end.
func (m *mixer) extend(c *clip, samples []int16, whole bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	c.pending, c.whole = append(c.pending, samples...), whole
}

func (m *mixer) stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.clip = nil
}

// lastHeard returns when the programme last came.
func (m *mixer) lastHeard() time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.heard
}

func (m *mixer) SetFormat(f *bridge.Format) {
	m.mu.Lock()
	if m.track = f.Tracks[0]; m.clip != nil {
		m.clip.resampler, m.clip.ready = nil, nil
	}
	m.mu.Unlock()
	m.onAir(true)
	m.next.SetFormat(f)
}

func (m *mixer) End() {
	m.onAir(false)
	m.next.End()
}

func (m *mixer) Publish(packets ...*bridge.Packet) {
	var due []timedCue
	m.mu.Lock()
	for _, p := range packets {
		m.noteArrival(p.Time)
		speech, cues := m.take(len(p.Data) / (2 * m.track.Channels))
		for _, text := range cues {
			due = append(due, timedCue{p.Time, text})
		}
		if len(speech) > 0 || m.gain < 1 {
			p.Data = m.mix(p.Data, speech)
		}
	}
	m.mu.Unlock()
	for _, c := range due {
		m.cue(c.at, 0, c.text)
	}
	m.next.Publish(packets...)
}

func (m *mixer) noteArrival(at time.Duration) {
	now := time.Now()
	if elapsed := now.Sub(m.heard); elapsed > maxBurst {
		m.lead = 0 // that was an outage
	} else {
		forgotten := min(time.Duration(float64(elapsed)*forgetting), margin/2)
		m.lead = min(max(m.lead+elapsed-forgotten-(at-m.latest), 0), maxBurst)
	}
	m.heard, m.latest = now, at
}

// take returns up to n samples of speech, and the cues that go with them.
func (m *mixer) take(n int) (speech []int16, cues []string) {
	c, rate := m.clip, m.track.SampleRate
	if c == nil || n == 0 {
		return nil, nil
	}
	if c.resampler == nil {
		c.resampler = pcm.NewResampler(c.rate, rate)
	}
	c.ready, c.pending = append(c.ready, c.resampler.Convert(c.pending)...), c.pending[:0]
	need := n
	if !c.flowing {
		need += pcm.Count(m.lead+margin, rate)
	}
	if c.flowing = c.whole || len(c.ready) >= need; !c.flowing {
		return nil, nil
	}
	if c.played == 0 {
		close(c.started)
	}
	n = min(n, len(c.ready))
	speech, c.ready, c.played = c.ready[:n], c.ready[n:], c.played+max(pcm.Duration(int64(n), rate), 1)
	over := c.whole && len(c.ready) == 0
	for ; len(c.cues) > 0 && (c.nextCue <= c.played || over); c.cues = c.cues[1:] {
		cues = append(cues, c.cues[0])
		c.nextCue += time.Duration(utf8.RuneCountInString(c.cues[0])+1) * characterTime
	}
	if over {
		close(c.done)
		m.clip = nil
	}
	return speech, cues
}

// mix returns the programme with speech over it, in every channel.
func (m *mixer) mix(programme []byte, speech []int16) []byte {
	channels, out := m.track.Channels, make([]byte, len(programme))
	step := func(d time.Duration) float64 { return (1 - m.ducked) / float64(pcm.Count(d, m.track.SampleRate)) }
	down, up := step(attack), step(recovery)
	for i := range len(programme) / (2 * channels) {
		voice := 0.0
		if i < len(speech) {
			voice, m.gain = float64(speech[i]), max(m.gain-down, m.ducked)
		} else {
			m.gain = min(m.gain+up, 1)
		}
		for at := 2 * i * channels; at < 2*(i+1)*channels; at += 2 {
			sample := float64(int16(binary.LittleEndian.Uint16(programme[at:])))
			binary.LittleEndian.PutUint16(out[at:], uint16(pcm.Clip(sample*m.gain+voice)))
		}
	}
	return out
}
