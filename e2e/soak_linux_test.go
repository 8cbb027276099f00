//go:build slow

package e2e

import (
	"context"
	"flag"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

var (
	soakFor  = flag.Duration("soak", time.Minute, "for how long TestSoak begins new faults")
	soakSeed = flag.Uint64("seed", 1, "decides the order and the length of TestSoak's faults")
	soakLog  = flag.String("soak-log", "", "a file for the whole log of TestSoak's server; heap profiles go beside it")
)

// recoverWithin bounds the wait for anything to work again after a fault.
const recoverWithin = 45 * time.Second

// soak is one server with every feature in use.
//
//	encoder ▶ live: WMV2 and PCM, with engines, plugins, speech, a fallback and a recorder
//	encoder ▶ steady: transcoded too, but no fault is aimed at it
//	encoder ▶ coded: H.264 and AAC, passed through ▶ copy (pushed), pulled, an RTSP server
//	encoders ▶ made (from the template model), auto (from point_defaults)
//	files: a folder;  spare: comes and goes
type soak struct {
	*server
	t     *testing.T
	ctx   context.Context // ends when the players are to leave
	wg    sync.WaitGroup
	book  *logbook
	setup *soakSettings

	wmv, h264 *soakFilm
	encoders  map[string]*soakEncoder
	speech    *soakSpeech
	// witness is the RTSP player of live by which an engine counts as back.
	witness *ledger
	ledgers []*ledger
	// These count cues from the recognizer and the synthesizer, and snapshots.
	heard, spoken, snapshots atomic.Int64
}

func TestSoak(t *testing.T) {
	parallel(t)
	t.Logf("go test ./e2e -run TestSoak -v -timeout 0 -soak %v -seed %d", *soakFor, *soakSeed)
	s := startSoak(t)
	warm := time.After(warmUp)
	s.awaitAll()
	if t.Failed() {
		return
	}
	<-warm
	before := s.calmUsage()

	// The lanes run side by side, so that faults meet.
	var lanes sync.WaitGroup
	end := time.Now().Add(*soakFor)
	for i, lane := range s.lanes() {
		lanes.Go(func() { lane.run(s, rand.New(rand.NewPCG(*soakSeed, uint64(i))), end) })
	}
	lanes.Wait()

	s.restoreSettings()
	s.awaitAll()
	s.requireUsage(before)
	s.requireAccessLog()
}

func startSoak(t *testing.T) *soak {
	s := &soak{t: t, book: newLogbook(), wmv: wmvFilm(t), h264: h264Film(t), speech: startSoakSpeech(t), encoders: make(map[string]*soakEncoder)}
	s.setup = newSoakSettings(s)
	s.server = launch(t, newProcess(t, binary, append([]string{"serve", "-c", s.setup.write(s)}, anyPorts...)...))
	var stop context.CancelFunc
	s.ctx, stop = context.WithCancel(context.Background())
	t.Cleanup(func() {
		stop()
		s.wg.Wait()
		s.judge()
	})
	s.wg.Go(func() { s.book.watchMachine(s.ctx) })
	s.startRTSPTarget()
	s.change() // adds the points that need the server's own address

	s.startEncoder("live", s.wmv, push.ClientOptions{})
	s.startEncoder("steady", s.wmv, push.ClientOptions{})
	s.startEncoder("coded", s.h264, push.ClientOptions{})
	s.startEncoder("made", s.wmv, push.ClientOptions{Template: "model"})
	s.startEncoder("auto", s.wmv, push.ClientOptions{})
	for _, point := range []string{"live", "steady", "coded", "made", "auto", "copy", "pulled"} {
		s.await(t, point, point+" is live", func(p admin.Point) bool { return p.State == admin.Live })
	}
	s.startPlayers()
	s.startText()
	s.every(3*time.Second, s.takeSnapshot)
	return s
}

// every calls f until the soak ends, with a pause between calls.
func (s *soak) every(gap time.Duration, f func()) {
	s.wg.Go(func() {
		for ; s.ctx.Err() == nil; sleep.For(s.ctx, gap) {
			f()
		}
	})
}

// until is testkit.Eventually for any goroutine.
func (s *soak) until(what string, done func() bool) {
	for deadline := time.Now().Add(recoverWithin); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Errorf("%s: gave up waiting until %s", s.book.stamp(time.Now()), what)
			return
		}
	}
}

func (s *soak) check(what string, err error) {
	if err != nil && s.ctx.Err() == nil {
		s.t.Errorf("%s: %s: %v", s.book.stamp(time.Now()), what, err)
	}
}

func (s *soak) awaitMore(what string, count *atomic.Int64) {
	had := count.Load()
	s.until(what, func() bool { return count.Load() > had })
}

// awaitAll waits until every feature has shown that it works now.
func (s *soak) awaitAll() {
	var wg sync.WaitGroup
	for _, l := range s.ledgers {
		wg.Go(func() { s.awaitFrames(l) })
	}
	wg.Go(s.awaitSpeech)
	wg.Go(s.awaitRecording)
	wg.Go(func() { s.awaitMore("a snapshot is taken", &s.snapshots) })
	wg.Go(s.playFiles)
	wg.Wait()
}

func (s *soak) awaitFrames(l *ledger) {
	had := l.progress()
	s.until(l.name+" goes on", func() bool { return l.hasPassed(had) })
}

func (s *soak) requireAccessLog() {
	text := s.setup.read(s.t, "access.log")
	for _, path := range []string{"/coded", "/files/"} {
		if !strings.Contains(text, path) {
			s.t.Errorf("the access log has no line for %s", path)
		}
	}
}

// lane is a deck of faults, which are dealt one at a time with a calm after each.
type lane struct {
	calm   time.Duration
	faults []soakFault
}

type soakFault struct {
	name string
	// run returns once the fault is over. Length is for how long to keep it up.
	run func(length time.Duration)
}

func (l lane) run(s *soak, random *rand.Rand, end time.Time) {
	for {
		for _, i := range random.Perm(len(l.faults)) {
			time.Sleep(l.calm/2 + time.Duration(random.Int64N(int64(l.calm))))
			if time.Now().After(end) || s.t.Failed() {
				return
			}
			f, began := l.faults[i], time.Now()
			f.run(500*time.Millisecond + time.Duration(random.Int64N(int64(7*time.Second))))
			s.book.note(f.name, began)
		}
	}
}

// judge reports what the players have lost, once they have left.
func (s *soak) judge() {
	s.t.Log("faults:\n" + s.book.history())
	text := s.log.String()
	if live := s.encoders["live"]; live != nil {
		s.book.allowLongHangs(live.spins, text)
	}
	for _, l := range append(s.ledgers, s.readRecordings()) {
		var sent sendings
		if e := s.encoders[l.encoder]; e != nil {
			sent = e.sent
		}
		l.judge(s.t, s.book, sent)
	}
	for _, sign := range []string{"panic", "DATA RACE"} {
		if strings.Contains(text, sign) {
			s.t.Errorf("the server's log says %q", sign)
		}
	}
	if *soakLog != "" {
		s.saveLog(*soakLog)
	}
}
