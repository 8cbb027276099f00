package bridge_test

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func newStream(t *testing.T) (*bridge.Stream, *testkit.Log) {
	log := testkit.NewLog(t)
	s := bridge.NewStream(log.Logger())
	s.SetFormat(newFormat())
	return s, log
}

func TestNewReaderStartsAtTheLastKeyframeWithItsSound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		s.Publish(key(0), sound(0), sound(5*sec))
		time.Sleep(5 * sec)
		s.Publish(delta(4*sec), key(5*sec))
		time.Sleep(4 * sec)
		s.Publish(delta(9 * sec))
		r := subscribe(t, s)
		equal(t, "backlog", len(r.Backlog().Packets), 3)
		s.Publish(sound(10 * sec))
		wantRead(t, r, "s5000 K5000 d9000 s10000")
	})
}

func TestNewReaderOfSoundAloneGetsThreeSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		for at := range 6 {
			time.Sleep(sec)
			s.Publish(sound(time.Duration(at) * sec))
		}
		wantRead(t, subscribe(t, s), "s3000 s4000 s5000")
	})
}

func TestVideoThatNobodyCouldDecodeIsLeftOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		r := subscribe(t, s)
		equal(t, "started", s.Started(video), false)
		s.Publish(delta(0), &bridge.Packet{Track: 99})
		equal(t, "started", s.Started(video), true)
		resumed := key(160 * ms)
		s.Publish(key(40*ms), &bridge.Packet{Track: video, Time: 80 * ms, Splice: true}, delta(120*ms), resumed)
		wantRead(t, r, "K40 K160")
		equal(t, "the mark moved to the keyframe", resumed.Splice, true)
		equal(t, "number", resumed.Number(), 1)
	})
}

func TestReaderStaysThroughAChangeOfCodecAndANewOneGetsNothingOld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		r := subscribe(t, s)
		s.Publish(key(0), sound(0))
		next := newFormat()
		next.Tracks[0].Bitrate, next.Tracks[1].Width = 64000, 640
		s.SetFormat(next)
		late := subscribe(t, s)
		s.Publish(delta(40*ms), key(80*ms))
		wantRead(t, late, "K80")
		for _, want := range []struct{ packets, width int }{{2, 320}, {1, 640}} {
			b, err := r.Read(t.Context())
			check(t, err)
			equal(t, "packets", len(b.Packets), want.packets)
			equal(t, "width", b.Format.Tracks[1].Width, want.width)
		}
	})
}

func TestSlowReaderSkipsToAKeyframeAndIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, log := newStream(t)
		r := subscribe(t, s)
		s.Publish(key(0), sound(0))
		time.Sleep(6 * sec)
		s.Publish(key(6*sec), sound(6*sec))
		wantRead(t, r, "... K6000 s6000")
		equal(t, "named", strings.Contains(log.String(), `slow player skips to the next keyframe" player.protocol=mmsh`), true)

		s.Publish(delta(7 * sec))
		time.Sleep(6 * sec)
		wantRead(t, r, "")
		s.Publish(delta(12*sec), sound(12*sec), key(13*sec))
		wantRead(t, r, "... s12000 K13000")
		equal(t, "skips", s.Readers()[0].Skips, 2)
	})
}

// stall leaves a packet unread for too long, and then reads.
func stall(s *bridge.Stream, r *bridge.Reader, d time.Duration) error {
	s.Publish(sound(0))
	time.Sleep(d)
	_, err := drain(r)
	return err
}

func TestReaderThatStaysBehindIsDropped(t *testing.T) {
	for _, d := range []time.Duration{6 * sec, time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			s, _ := newStream(t)
			r := subscribe(t, s)
			check(t, stall(s, r, d))
			check(t, stall(s, r, d))
			wantError(t, stall(s, r, d), bridge.ErrTooSlow)
			equal(t, "readers", len(s.Readers()), 0)
		})
	}
}

func TestReaderThatKeepsUpInBetweenIsForgiven(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		r := subscribe(t, s)
		for range 5 {
			check(t, stall(s, r, 6*sec))
			for range 31 {
				check(t, stall(s, r, sec))
			}
		}
		equal(t, "skips", s.Readers()[0].Skips, 5)
	})
}

func TestPersistentReaderIsNeitherDroppedNorNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, log := newStream(t)
		r, err := s.Subscribe(bridge.ReaderOptions{Persistent: true, MaxLag: sec})
		check(t, err)
		for range 5 {
			check(t, stall(s, r, 2*sec))
		}
		equal(t, "skips", s.Readers()[0].Skips, 5)
		equal(t, "log", log.String(), "")
	})
}

func TestBufferIsBoundedAndAnOverrunReaderResumesAtAKeyframe(t *testing.T) {
	for want, end := range map[string]bool{"... K1000": false, "... K1000, end": true} {
		synctest.Test(t, func(t *testing.T) {
			s, _ := newStream(t)
			r := subscribe(t, s)
			s.Publish(key(0))
			wantRead(t, r, "K0")
			megabyte := make([]byte, 1<<20)
			for range 40 {
				s.Publish(&bridge.Packet{Track: video, Data: megabyte})
			}
			wantRead(t, subscribe(t, s), "")
			s.Publish(key(sec))
			if end {
				s.End()
			}
			got, err := drain(r)
			if err != nil {
				wantError(t, err, io.EOF)
				got += ", end"
			}
			equal(t, "read", got, want)
		})
	}
}

func TestWaitingReadEndsWithAPacketOrWithClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newStream(t)
		closed, open, results := subscribe(t, s), subscribe(t, s), make(chan error)
		for _, r := range []*bridge.Reader{closed, open} {
			go func() {
				_, err := r.Read(t.Context())
				results <- err
			}()
		}
		synctest.Wait()
		closed.Close()
		wantError(t, <-results, io.EOF)
		s.Publish(key(0))
		check(t, <-results)
	})
}

func TestPacketKeepsAFewEncodingsForAllReaders(t *testing.T) {
	p, calls := key(0), 0
	for range 2 {
		for variant := range uint64(5) {
			b := p.Encoded(bridge.Encoding{Name: "test", Variant: variant}, func(*bridge.Packet) []byte {
				calls++
				return []byte{byte(variant)}
			})
			equal(t, "bytes", b[0], byte(variant))
		}
	}
	equal(t, "calls, with four encodings kept", calls, 5+1)
}

func TestForgottenVideoReachesOnlyThoseWhoWereReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := bridge.NewStream(nil)
		s.KeepHistory()
		s.SetFormat(newFormat())
		subscribe := func(rewind bool) *bridge.Reader {
			r, err := s.Subscribe(bridge.ReaderOptions{Rewind: rewind})
			check(t, err)
			return r
		}
		early := subscribe(false)
		s.Publish(key(0), delta(sec))
		s.ForgetVideo()
		late := []*bridge.Reader{subscribe(false), subscribe(true)}
		s.Publish(key(2 * sec))
		wantRead(t, early, "K0 d1000 K2000")
		for _, r := range append(late, subscribe(false), subscribe(true)) {
			wantRead(t, r, "K2000")
		}
	})
}

func TestAReaderThatRewindsStartsAtTheOldestKeyframeWithItsSound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := bridge.NewStream(nil)
		s.KeepHistory()
		s.SetFormat(&bridge.Format{Tracks: newFormat().Tracks[:1]})
		s.Publish(sound(0), sound(1100*ms))
		s.SetFormat(newFormat())
		rewind := func(want string) {
			t.Helper()
			r, err := s.Subscribe(bridge.ReaderOptions{Rewind: true})
			check(t, err)
			wantRead(t, r, want)
		}
		s.Publish(key(sec))
		time.Sleep(10 * sec)
		s.Publish(delta(10*sec), sound(10*sec), key(11*sec), sound(11*sec))
		rewind("s1100 K1000 d10000 s10000 K11000 s11000")
		time.Sleep(6 * sec)
		s.Publish(sound(17 * sec))
		rewind("K11000 s11000 s17000")
		time.Sleep(time.Minute)
		s.Publish(sound(77 * sec))
		rewind("K11000 s77000")
	})
}
