package announce

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	testRate  = 8000
	testFrame = testRate / 50
)

var stereo = &bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio, SampleRate: testRate, Channels: 2}}}

// tape is a sink that records.
type tape struct {
	mu      sync.Mutex
	samples []int16
}

func (*tape) SetFormat(*bridge.Format) {}
func (*tape) End()                     {}

func (t *tape) Publish(packets ...*bridge.Packet) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, p := range packets {
		t.samples = append(t.samples, pcm.Mono(p.Data, 2)...)
	}
}

func (t *tape) count(match func(int16) bool) (n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.samples {
		if match(s) {
			n++
		}
	}
	return n
}

func steady(level int16, n int) []int16 { return slices.Repeat([]int16{level}, n) }

func programme(i int, level int16) *bridge.Packet {
	return &bridge.Packet{Track: 1, Time: time.Duration(i) * pcm.Frame, Data: pcm.Append(nil, steady(level, 2*testFrame))}
}

func TestSpeechIsLaidUnbrokenOverAProgrammeThatComesInBursts(t *testing.T) {
	for _, burst := range []int{1, 20, 112} {
		synctest.Test(t, func(t *testing.T) {
			var cues []string
			out := &tape{}
			m := newMixer(20, func(at, _ time.Duration, text string) { cues = append(cues, fmt.Sprint(at, " ", text)) }, func(bool) {})
			m.next = out
			m.SetFormat(stereo)
			var c *clip
			const from, length = 310, 300
			for i := range 900 {
				if i == from {
					c = m.play(testRate, []string{"nine char", "second"})
				}
				if i >= from && i < from+length {
					m.extend(c, steady(10000, testFrame), i == from+length-1)
				}
				for j := i; i%burst == 0 && j < i+burst; j++ {
					m.Publish(programme(j, 1000))
				}
				time.Sleep(pcm.Frame)
			}
			<-c.done
			begin := slices.IndexFunc(out.samples, func(s int16) bool { return s > 5000 })
			speech, after := out.samples[begin:begin+length*testFrame], out.samples[begin+length*testFrame:]
			if slices.Min(speech) != 10100 || speech[0] < 10990 || after[0] > 110 || after[len(after)-1] != 1000 || slices.Max(after) != 1000 {
				t.Errorf("burst %d: the speech is from %d to %d, and then come %d and %d", burst, speech[0], slices.Min(speech), after[0], after[len(after)-1])
			}
			at := pcm.Duration(int64(begin), testRate)
			if late := at - from*pcm.Frame; late > time.Duration(burst+5)*pcm.Frame {
				t.Errorf("burst %d: the speech is %v late", burst, late)
			}
			if want := fmt.Sprint(at, " nine char|", at+640*time.Millisecond, " second"); strings.Join(cues, "|") != want {
				t.Errorf("burst %d: the cues are %q, want %q", burst, cues, want)
			}
		})
	}
}

func TestLoudSpeechOverALoudProgrammeClipsAndDoesNotWrap(t *testing.T) {
	out := &tape{}
	m := newMixer(0, nil, func(bool) {})
	m.next = out
	m.SetFormat(stereo)
	m.extend(m.play(testRate, nil), steady(30000, testFrame), true)
	if m.Publish(programme(0, 30000)); slices.Min(out.samples) != 32767 {
		t.Errorf("got %d", slices.Min(out.samples))
	}
}
