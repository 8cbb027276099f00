//go:build slow

package e2e

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

func (s *soak) lanes() []lane {
	return []lane{
		{6 * time.Second, s.liveFaults()},
		{4 * time.Second, s.outages("coded", codedHole)},
		{2 * time.Second, s.reloads()},
		{2 * time.Second, s.playerFaults()},
		{4 * time.Second, []soakFault{
			{"the plugin traps", func(time.Duration) { s.failPlugin(trap) }},
			{"the plugin hangs", func(time.Duration) { s.failPlugin(spin) }},
			{"the speech server is killed", s.killSpeech},
			{"the speech server is stopped", s.stopSpeech},
		}},
		{20 * time.Second, []soakFault{{"the disk is full", s.fillDisk}}},
	}
}

// liveFaults are those that may cost the players of live something. They come one at a
// time, or there would be no time left in which a loss has no excuse.
func (s *soak) liveFaults() []soakFault {
	faults := s.outages("live", liveHole)
	for _, e := range []struct {
		name, argument string
		harm           harm
	}{ // Only the engines of live have these arguments.
		{"video transcoder", "ultrafast", livePicture}, {"audio decoder", "-c:a pcm_s16le", liveSound}, {"audio encoder", "-b:a 72000", liveSound},
	} {
		for _, sig := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
			faults = append(faults, soakFault{fmt.Sprintf("the %s is %v", e.name, sig), func(time.Duration) {
				defer s.book.allow(time.Now(), e.harm)
				pid := s.signalEngine(e.argument, sig)
				s.until("the old "+e.name+" has gone", func() bool { return !alive(pid) })
				s.awaitEngines()
			}})
		}
	}
	for _, name := range chainSwitches {
		faults = append(faults, soakFault{"reload: " + name, func(time.Duration) { s.changeChain(name) }})
	}
	return append(faults,
		soakFault{"three reloads at once", func(time.Duration) { s.changeChain("transcode", "plugins", "captions") }},
		soakFault{"a reload while an engine hangs", func(time.Duration) {
			defer s.book.allow(time.Now(), livePicture)
			s.signalEngine("ultrafast", syscall.SIGSTOP)
			s.changeChain("transcode")
		}},
		soakFault{"a reload while the encoder is away", func(length time.Duration) {
			var wg sync.WaitGroup
			wg.Go(func() { s.interruptEncoder("live", liveHole, outage{length: length, killed: true}) })
			time.Sleep(length / 3)
			s.changeChain("plugins")
			wg.Wait()
		}})
}

func (s *soak) outages(point string, h harm) (faults []soakFault) {
	for _, kind := range []struct {
		name string
		outage
	}{{"is killed", outage{killed: true}}, {"stalls and skips", outage{skips: true}}, {"stalls and catches up", outage{}}} {
		faults = append(faults, soakFault{fmt.Sprintf("the encoder of %s %s", point, kind.name), func(length time.Duration) {
			kind.length = length
			s.interruptEncoder(point, h, kind.outage)
		}})
	}
	return faults
}

func (s *soak) interruptEncoder(point string, h harm, o outage) {
	defer s.book.allow(time.Now(), h)
	if point == "live" && !o.killed {
		defer s.book.allow(time.Now(), liveSwitch)
	} else if !o.killed && !o.skips {
		defer s.book.allow(time.Now(), codedBurst)
	}
	s.encoders[point].outages <- o
	time.Sleep(o.length)
	if s.awaitLive(point); point == "live" {
		s.awaitEngines()
	}
}

// awaitEngines waits until live's transcode has run for a second with no break.
func (s *soak) awaitEngines() {
	if s.setup.isOn("delay") {
		time.Sleep(captionDelay)
	}
	s.until("the transcode of live goes on", func() bool {
		had := s.witness.progress()
		time.Sleep(time.Second)
		now := s.witness.progress()
		return now[bridge.Video]-had[bridge.Video] >= 8 && now[bridge.Audio]-had[bridge.Audio] >= 38
	})
}

// signalEngine signals the server's child that has an argument, and returns its id.
func (s *soak) signalEngine(argument string, sig syscall.Signal) (found int) {
	s.until("an engine has "+argument, func() bool {
		for pid, command := range s.children() {
			if strings.Contains(command, argument) && syscall.Kill(pid, sig) == nil {
				found = pid
			}
		}
		return found != 0
	})
	return found
}

func (s *soak) failPlugin(order int32) {
	s.until("the plugin runs", func() bool { p := s.state("live").Plugins; return len(p) > 0 && p[0].Running })
	s.encoders["live"].order.Store(order)
}

func (s *soak) killSpeech(length time.Duration) {
	s.speech.kill()
	s.speech.keepUDPPort(length)
	s.until("the speech server has its ports again", func() bool { return s.speech.launch(s.t) })
	s.awaitSpeech()
}

func (s *soak) stopSpeech(length time.Duration) {
	s.check("stopping the speech server", s.speech.Process.Signal(syscall.SIGSTOP))
	time.Sleep(2 * length)
	s.check("continuing the speech server", s.speech.Process.Signal(syscall.SIGCONT))
	s.awaitSpeech()
}

func (s *soak) playerFaults() []soakFault {
	faults := []soakFault{
		{"files are played", func(time.Duration) { s.playFiles() }},
		{"a member of the text comes and goes", func(length time.Duration) {
			ctx, cancel := context.WithTimeout(s.ctx, recoverWithin)
			defer cancel()
			s.check("MSRP", joinText(ctx, "http://"+s.admin+"/api/points/live", func(string) { time.Sleep(length / 2); cancel() }))
		}},
	}
	for _, p := range s.players() {
		faults = append(faults,
			soakFault{"players are killed: " + p.name, func(length time.Duration) {
				var wg sync.WaitGroup
				for _, point := range []string{"live", "coded", "files/long.wmv"} {
					wg.Go(func() { s.mistreat(p, point, length/4, 0) })
				}
				wg.Wait()
			}},
			soakFault{"a player stalls: " + p.name, func(length time.Duration) { s.mistreat(p, "coded", 2*length+time.Second, 2*length) }})
	}
	return faults
}

// mistreat plays for a while, and reads nothing for stall after the first frame.
func (s *soak) mistreat(p soakPlayer, point string, length, stall time.Duration) {
	ctx, cancel := context.WithTimeout(s.ctx, length)
	defer cancel()
	var once sync.Once
	_ = p.play(ctx, point, func(bridge.Kind, time.Duration, []byte) { once.Do(func() { sleep.For(ctx, stall) }) }) // it may be dropped
}

const filmLength = 2 * time.Second

// playFiles plays a file as it is and transcoded. Each must have every picture.
func (s *soak) playFiles() {
	var wg sync.WaitGroup
	for _, p := range s.players()[:3] {
		wg.Go(func() {
			ctx, cancel := context.WithTimeout(s.ctx, recoverWithin)
			defer cancel()
			var pictures atomic.Int64
			err := p.play(ctx, "files/film.wmv", func(kind bridge.Kind, _ time.Duration, _ []byte) {
				if kind == bridge.Video && pictures.Add(1) == int64(filmLength/soakFrame) {
					cancel()
				}
			})
			s.expect(pictures.Load() == int64(filmLength/soakFrame), fmt.Sprintf("%s has all of a file (%d pictures, %v)", p.name, pictures.Load(), err))
		})
	}
	wg.Wait()
}

func (s *soak) saveLog(path string) {
	if err := os.WriteFile(path, []byte(s.log.String()), 0o600); err != nil {
		s.t.Error(err)
	}
}
