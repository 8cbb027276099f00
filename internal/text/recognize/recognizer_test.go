package recognize

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	m.Run()
}

// word returns a tone that toneReader reads as the number n.
func word(n, milliseconds int) []int16 { return tone(200+100*n, milliseconds) }

// toneReader is a recognizer of words.
type toneReader struct {
	takes  time.Duration
	broken atomic.Bool
}

func (r *toneReader) Recognize(ctx context.Context, u mrcp.Utterance) (mrcp.Result, error) {
	if r.broken.Load() {
		return mrcp.Result{}, errors.New("out of order")
	}
	const window = 50 * time.Millisecond
	var heard, words []string
	for samples := range slices.Chunk(u.Samples, pcm.Count(window, u.Rate)) {
		crossings := 0
		for i := 1; i < len(samples); i++ {
			if samples[i-1] < 0 && samples[i] >= 0 {
				crossings++
			}
		}
		w := fmt.Sprint(math.Round(float64(crossings)/window.Seconds()/100) - 2)
		if pcm.Level(samples) > -20 && len(heard) > 0 && heard[len(heard)-1] == w {
			words = append(words, w)
		}
		heard = append(heard, w)
	}
	select {
	case <-time.After(r.takes):
	case <-ctx.Done():
	}
	return mrcp.Result{Text: strings.Join(slices.Compact(words), " ")}, nil
}

func serve(t *testing.T, opts mrcp.ServerOptions) *mrcp.Server {
	server, err := mrcp.NewServer(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	return server
}

// room is a listener and what it has heard.
type room struct {
	*Recognizer
	in  bridge.Sink
	now time.Duration

	mu   sync.Mutex
	url  string
	cues []cue
}

func newRoom(t *testing.T, url string, recognition mrcp.Recognition) *room {
	r := &room{url: url}
	r.Recognizer = New(Options{Recognition: recognition, Logger: testkit.NewLog(t).Logger(),
		URL: func() (string, error) {
			r.mu.Lock()
			defer r.mu.Unlock()
			return r.url, nil
		},
		Cue: func(at, duration time.Duration, text string) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.cues = append(r.cues, cue{at, duration, text})
		}})
	t.Cleanup(func() { r.Close(0) })
	r.in = r.Tap(bridge.NewStream(nil))
	r.in.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio, SampleRate: rate, Channels: 1}}})
	return r
}

// play sends sound in real time.
func (r *room) play(sound ...[]int16) {
	ticker := time.NewTicker(pcm.Frame)
	defer ticker.Stop()
	for samples := range slices.Chunk(slices.Concat(sound...), frameSize) {
		<-ticker.C
		r.in.Publish(&bridge.Packet{Track: 1, Key: true, Time: r.now, Data: pcm.Append(nil, samples)})
		r.now += pcm.Frame
	}
}

// await waits for a last word, and returns the cues, and their words without repeats.
func (r *room) await(t *testing.T, last int) (cues []cue, text string) {
	t.Helper()
	testkit.Eventually(t, "the last word is heard", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		cues = r.cues
		return len(cues) > 0 && strings.HasSuffix(" "+cues[len(cues)-1].text, fmt.Sprint(" ", last))
	})
	var words []string
	for _, c := range cues {
		words = append(words, strings.Fields(c.text)...)
	}
	return cues, strings.Join(slices.Compact(words), " ")
}

func (r *room) awaitState(t *testing.T, state mrcppool.State) Status {
	t.Helper()
	var s Status
	testkit.Eventually(t, "the link is "+string(state), func() bool { s = r.Status(); return s.State == state })
	return s
}

func TestNoSpeechIsLostWhileTheRecognizerThinks(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		version  mrcp.Version
		sessions int
		heedsEnd bool
	}{"v1": {mrcp.V1, 0, false}, "v2": {mrcp.V2, 0, false}, "only one session": {mrcp.V2, 1, false}, "ended by BYE": {mrcp.V1, 0, true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := serve(t, mrcp.ServerOptions{Recognizer: &toneReader{takes: 700 * time.Millisecond}, MaxSessions: c.sessions})
			r := newRoom(t, server.URL(c.version), Transcribe("", ""))
			r.opts.HeedsEnd = c.heedsEnd
			r.play(quiet(500))
			for n := 1; n <= 4; n++ {
				r.play(word(n, 400), quiet(460))
			}
			cues, text := r.await(t, 4)
			if s := r.Status(); text != "1 2 3 4" || s.State != mrcppool.Connected || s.Missed != 0 {
				t.Errorf("heard %q, and the status is %+v", text, s)
			}
			if want := (cue{1360 * time.Millisecond, 400 * time.Millisecond, "2"}); cues[1] != want {
				t.Errorf("the second cue is %v", cues[1])
			}
		})
	}
}

func TestSpeechThatComesInLargeBlocksIsNotCutBetweenThem(t *testing.T) {
	t.Parallel()
	r := newRoom(t, serve(t, mrcp.ServerOptions{Recognizer: &toneReader{}}).URL(mrcp.V2), Transcribe("", ""))
	r.awaitState(t, mrcppool.Connected)
	const block = 2240 * time.Millisecond // as in a real file of Voxware MetaSound
	sound := slices.Concat(quiet(2000), word(1, 1500), word(2, 1500), quiet(1720))
	for samples := range slices.Chunk(sound, pcm.Count(block, rate)) {
		for samples := range slices.Chunk(samples, frameSize) {
			r.in.Publish(&bridge.Packet{Track: 1, Key: true, Time: r.now, Data: pcm.Append(nil, samples)})
			r.now += pcm.Frame
		}
		time.Sleep(block)
	}
	if cues, _ := r.await(t, 2); len(cues) != 1 || cues[0] != (cue{2 * time.Second, 3 * time.Second, "1 2"}) {
		t.Errorf("heard %v", cues)
	}
}

func TestAServerThatStopsAtAShorterPauseIsAskedForTheRest(t *testing.T) {
	t.Parallel()
	server := serve(t, mrcp.ServerOptions{Recognizer: &toneReader{takes: 300 * time.Millisecond}})
	r := newRoom(t, server.URL(mrcp.V1), mrcp.Recognition{CompleteTimeout: 200 * time.Millisecond})
	r.play(quiet(300), word(1, 400), quiet(340), word(2, 300), word(3, 2500), quiet(500))
	if cues, _ := r.await(t, 3); len(cues) != 2 || cues[0].text != "1" || cues[1].text != "2 3" || r.Status().Utterances != 1 {
		t.Errorf("heard %v", cues)
	}
}

func TestCaptionsComeBackAfterAnOutageAndAFailure(t *testing.T) {
	t.Parallel()
	engine := &toneReader{}
	first := serve(t, mrcp.ServerOptions{Recognizer: engine})
	r := newRoom(t, first.URL(mrcp.V1), Transcribe("", ""))
	r.awaitState(t, mrcppool.Connected)
	first.Close()
	if s := r.awaitState(t, mrcppool.Down); s.Err == nil {
		t.Error("no cause is given")
	}
	r.play(word(1, 400), quiet(500))
	second := serve(t, mrcp.ServerOptions{Recognizer: engine})
	r.mu.Lock()
	r.url = second.URL(mrcp.V1)
	r.mu.Unlock()
	r.await(t, 1)

	engine.broken.Store(true)
	r.play(word(2, 400), quiet(500))
	if s := r.awaitState(t, mrcppool.Failing); s.Missed != 1 || !strings.Contains(s.Err.Error(), "recognizer-error: out of order") {
		t.Errorf("the status is %+v", s)
	}
	engine.broken.Store(false)
	r.play(word(3, 400), quiet(500))
	if _, text := r.await(t, 3); text != "1 3" {
		t.Errorf("heard %q", text)
	}
	r.awaitState(t, mrcppool.Connected)
}

func TestAServerThatNeverAnswersHoldsNothingUp(t *testing.T) {
	t.Parallel()
	r := newRoom(t, serve(t, mrcp.ServerOptions{Recognizer: &toneReader{takes: time.Hour}}).URL(mrcp.V2), Transcribe("", ""))
	const n = 4 * maxWaiting
	sound := slices.Repeat(slices.Concat(word(1, 200), quiet(600)), n)
	r.in.Publish(&bridge.Packet{Track: 1, Key: true, Data: pcm.Append(nil, sound)})
	if s := r.Status(); s.Utterances != n || s.Missed < n-maxWaiting-maxSessions-1 {
		t.Errorf("the status is %+v", s)
	}
}
