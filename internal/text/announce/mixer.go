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
	// Ducking lowers the programme's gain over attack, and restores it over
	// recovery.
	attack   = 60 * time.Millisecond
	recovery = 400 * time.Millisecond
	// Speech arrives at a steady rate, but the programme arrives in bursts. To
	// avoid an underrun, mixing starts only when the buffered speech covers one
	// burst plus margin.
	margin   = 50 * time.Millisecond
	maxBurst = 3 * time.Second
	// The burst estimate decays by burstDecay seconds per second, but by at most
	// half the margin between two packets.
	burstDecay = 0.05
	// MRCP does not say when a word is spoken, so cues are timed by a typical
	// speaking rate.
	characterTime = 65 * time.Millisecond
)

// clip is the synthesized speech of one announcement, buffered for mixing. The
// mixer's mutex guards it.
type clip struct {
	// mustBeAudible makes it a failure if the synthesizer sends only silence.
	mustBeAudible bool

	rate     int
	pending  []int16 // not yet resampled
	complete bool    // the synthesizer has finished
	cues     []string
	started  chan struct{} // closed when the first sample is mixed
	done     chan struct{} // closed when the last sample is mixed

	resampler *pcm.Resampler
	ready     []int16 // resampled to the programme's rate
	flowing   bool
	played    time.Duration
	nextCue   time.Duration // the value of played at which the next cue is due
}

// mixer is the sink that mixes clips into the programme, which is the point's
// own audio as 16-bit PCM.
type mixer struct {
	next   bridge.Sink
	ducked float64 // the programme's gain during speech
	cue    func(at, duration time.Duration, text string)
	onAir  func(bool)

	mu         sync.Mutex
	track      bridge.Track
	clip       *clip
	gain       float64
	lastPacket time.Time // when the last programme packet arrived
	// lead estimates, from recent bursts, how much more programme audio may
	// arrive at once. latest is the PTS of the last packet.
	lead, latest time.Duration
}

type timedCue struct {
	at   time.Duration
	text string
}

func newMixer(duck int, cue func(at, duration time.Duration, text string), onAir func(bool)) *mixer {
	return &mixer{ducked: math.Pow(10, -float64(duck)/20), gain: 1, cue: cue, onAir: onAir}
}

// play starts a new clip, replacing any current one.
func (m *mixer) play(rate int, cues []string) *clip {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.clip = &clip{rate: rate, cues: cues, started: make(chan struct{}), done: make(chan struct{})}
	return m.clip
}

// extend appends samples to a clip. complete marks the end of the clip.
func (m *mixer) extend(c *clip, samples []int16, complete bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	c.pending, c.complete = append(c.pending, samples...), complete
}

func (m *mixer) stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.clip = nil
}

// lastPacketAt returns when the last programme packet arrived.
func (m *mixer) lastPacketAt() time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lastPacket
}

func (m *mixer) SetFormat(f *bridge.Format) {
	m.mu.Lock()
	m.track = f.Tracks[0]
	if m.clip != nil {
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
	if elapsed := now.Sub(m.lastPacket); elapsed > maxBurst {
		m.lead = 0 // the gap was an outage, not the pause between bursts
	} else {
		decay := min(time.Duration(float64(elapsed)*burstDecay), margin/2)
		m.lead = min(max(m.lead+elapsed-decay-(at-m.latest), 0), maxBurst)
	}
	m.lastPacket, m.latest = now, at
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
	c.flowing = c.complete || len(c.ready) >= need
	if !c.flowing {
		return nil, nil
	}
	if c.played == 0 {
		close(c.started)
	}
	n = min(n, len(c.ready))
	speech, c.ready, c.played = c.ready[:n], c.ready[n:], c.played+max(pcm.Duration(int64(n), rate), 1)
	over := c.complete && len(c.ready) == 0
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

// mix returns the ducked programme with speech added to every channel.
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
