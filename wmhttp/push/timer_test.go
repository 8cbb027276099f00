package push

import (
	"bufio"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// expectReleaseAfter fails unless the rig's one session lasts exactly d more.
func (r *rig) expectReleaseAfter(d time.Duration) {
	r.t.Helper()
	for want, step := range []time.Duration{d - time.Millisecond, time.Millisecond} {
		time.Sleep(step)
		synctest.Wait()
		if got := len(r.released()); got != want {
			r.t.Fatalf("%d releases around the timeout, want %d", got, want)
		}
	}
}

func TestDataRestartsTheIdleTimerAndFillerDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		e, id := r.session()
		e.send(startHead(id, endless), headerPacket)
		time.Sleep(50 * time.Second)
		e.send(data(0, "a"))
		time.Sleep(50 * time.Second)
		e.send(framed("F", "\x00"))
		r.expectReleaseAfter(10 * time.Second)
		e.expect(408, "no header or data for 1m0s")
		e.expectClosed()
		expectText(t, r.failed(), "no header or data")
	})
}

func TestDroppedSessionLastsForTheIdleTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{IdleTimeout: 15 * time.Second})
		e, id := r.session()
		e.send(startHead(id, endless), headerPacket).Close()
		r.expectReleaseAfter(15 * time.Second)
		r.dial().send(startHead(id, endless), data(1, "b")).expect(400, "must start with $H")
	})
}

func TestUnusedSetupLastsForTheInactivityTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		e := r.dial()
		e.send(setupRequest("/live", "AutoDestroy: 1\r\n")).expect(204)
		r.expectReleaseAfter(120 * time.Second)
		e.expectClosed()
		if !slices.Equal(r.released(), []bool{true}) || r.failed() != "" {
			t.Errorf("released %v, with the failures %q", r.released(), r.failed())
		}
	})
}

func TestEachAnswerRestartsTheInactivityTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		e, id := r.session()
		for _, request := range []string{setupRequest("/live", "", cookie(id)), startRequest(id, headerPacket)} {
			time.Sleep(100 * time.Second)
			e.send(request).expect(204, id)
		}
		e.Close()
		r.expectReleaseAfter(120 * time.Second)
		expectText(t, r.failed(), "no PushStart for 2m0s")
	})
}

func TestNewPushStartDisplacesASilentOneOfItsSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, ServerOptions{})
		frames := r.watch("live")
		dead, id := r.session()
		dead.send(startHead(id, endless), headerPacket, data(0, "a"))
		time.Sleep(bridge.TakeoverAfter)
		r.dial().send(startRequest(id, data(1, "b"))).expect(204)
		dead.expect(409)
		dead.expectClosed()
		expectFrames(t, frames, "a", "b")
	})
}

func TestReplacedEncoderLosesItsSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newPipeRig(t, guarded())
		old := r.dial()
		oldID := idIn(t, old.send(setupRequest("/live", "", encoderLogin)).expect(204))
		old.send(startRequest(oldID, headerPacket)).expect(204)
		time.Sleep(bridge.TakeoverAfter)
		e := r.dial()
		e.send(setupRequest("/live", "")).expect(401)
		id := idIn(t, e.send(setupRequest("/live", "", encoderLogin)).expect(204))
		e.send(startRequest(id, headerPacket)).expect(204)
		synctest.Wait()
		expectText(t, r.failed(), "another encoder took over")
		old.send(startRequest(oldID, data(0, "a"))).expect(401)
	})
}

func TestSlowRequestIsCutOffTenSecondsAfterItsFirstByte(t *testing.T) {
	for _, part := range []string{"POST /live HT", requestHead("/live", "setup", 16) + "Auto"} {
		synctest.Test(t, func(t *testing.T) {
			e, _ := newPipeRig(t, ServerOptions{}).session()
			time.Sleep(time.Minute)
			began := time.Now()
			e.send(part)
			time.Sleep(5 * time.Second)
			e.send("T").expect(408, "limit of 10s")
			if waited := time.Since(began); waited != headTimeout {
				t.Errorf("the refusal took %v", waited)
			}
		})
	}
}

func TestARequestOutlastsASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		near, far := net.Pipe()
		c, read := newConn(near, bufio.NewReader(near), "", time.Minute), make(chan error)
		c.readUntil(time.Now().Add(2 * time.Second))
		go func() {
			_, err := readHead(c.in)
			read <- err
		}()
		testkit.Suspend(t, 2500*time.Millisecond)
		go far.Write([]byte("POST /live HTTP/1.1\r\n\r\n")) //nolint:errcheck // The reader reports a failure.
		must(t, <-read)
	})
}

func TestAnEncoderOutlastsASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		r := newRig(t, ServerOptions{IdleTimeout: 2 * time.Second})
		frames := r.watch("live")
		e, id := r.session()
		e.send(startHead(id, endless), headerPacket, data(0, "a"))
		expectFrames(t, frames, "a")
		testkit.Suspend(t, 2500*time.Millisecond)
		if failures := r.failed(); failures != "" {
			t.Fatal(failures)
		}
		e.send(data(1, "b"))
		expectFrames(t, frames, "b")
	})
}
