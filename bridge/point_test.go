package bridge_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestSecondEncoderIsRefusedUntilTheFirstIsSilentForTwoSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, first, r := onAir(t)
		time.Sleep(time.Minute)
		check(t, first.Write(key(0), sound(0)))
		time.Sleep(2*sec - ms)
		_, err := p.Claim(bridge.Peer{})
		var busy *bridge.BusyError
		equal(t, "is a BusyError", errors.As(err, &busy), true)
		equal(t, "message", strings.HasPrefix(err.Error(), "another encoder has been sending since"), true)
		equal(t, "available", errors.As(p.Available(), &busy), true)

		time.Sleep(ms)
		second := claim(t, p, newFormat())
		<-first.Done()
		wantError(t, first.Err(), bridge.ErrReplaced)
		wantError(t, first.Write(key(40*ms)), bridge.ErrReplaced)
		wantError(t, first.SetFormat(newFormat()), bridge.ErrReplaced)
		first.Close()
		check(t, second.Write(key(0), sound(0)))
		wantRead(t, r, "K0 s0 K2001 s2001")
	})
}

func TestPausedSourceMayBeReplacedAtOnceOrComeBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, s, r := onAir(t)
		check(t, s.Write(&bridge.Packet{Track: audio, Data: []byte("abc")}))
		wantRead(t, r, "s0")
		s.Pause()
		check(t, p.Available())
		time.Sleep(30 * sec)
		check(t, s.Write(sound(30*sec)))
		status, _ := p.Source()
		equal(t, "status", status, bridge.SourceStatus{Peer: status.Peer, Since: status.Since, Sending: true, Packets: 2, Bytes: 3})
		wantRead(t, r, "s30000")
		time.Sleep(time.Hour)
		wantRead(t, r, "")
	})
}

func TestReadersStayForTheLingerTimeAndNoLonger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, s, r := onAir(t)
		_, changed := p.Stream().Format()
		s.Close()
		time.Sleep(30 * sec)
		silent, err := p.Claim(bridge.Peer{})
		check(t, err)
		silent.Close()
		time.Sleep(30*sec - ms)
		wantRead(t, r, "")
		time.Sleep(ms)
		synctest.Wait()
		_, err = drain(r)
		wantError(t, err, io.EOF)
		<-changed
		_, err = p.Stream().Subscribe(bridge.ReaderOptions{})
		wantError(t, err, bridge.ErrOffAir)

		check(t, claim(t, p, newFormat()).Write(key(0)))
		wantRead(t, subscribe(t, p.Stream()), "K0")
	})
}

func TestClosedPointEndsEverything(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, s, r := onAir(t)
		check(t, s.Write(key(0)))
		p.Close()
		wantError(t, s.Write(), bridge.ErrClosed)
		_, err := p.Claim(bridge.Peer{})
		wantError(t, err, bridge.ErrClosed)
		got, err := drain(r)
		equal(t, "read", got, "K0")
		wantError(t, err, io.EOF)
	})
}

func TestPacketsBeforeAFormatAreRefused(t *testing.T) {
	s, err := newPoint(t, bridge.PointOptions{}).Claim(bridge.Peer{})
	check(t, err)
	equal(t, "refused", s.Write(key(0)) != nil, true)
}

func TestNamesAreCheckedAndMatchInAnyCase(t *testing.T) {
	name, err := bridge.CleanName("/Радио 1/v2.0/")
	check(t, err)
	equal(t, "name", name, "Радио 1/v2.0")
	for _, bad := range []string{"", "/", "a//b", "a/../b", ".", "a\nb", "\xFF", strings.Repeat("x", 256)} {
		if _, err := bridge.CleanName(bad); err == nil {
			t.Errorf("%q was taken for a name", bad)
		}
	}
	equal(t, "folded", bridge.FoldName("CAFE\u0301 Радио"), bridge.FoldName("café рАДИО"))
	equal(t, "accents are ignored", bridge.FoldName("cafe") == bridge.FoldName("café"), false)
}
