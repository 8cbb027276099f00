package push

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// slowTarget calls itself with the name of each step.
type slowTarget func(step string) error

func (s slowTarget) WriteHeader([]byte) error { return s("header") }
func (s slowTarget) WritePacket([]byte) error { return s("packet") }
func (s slowTarget) Close() error             { return s("end") }

// soundStream returns a stream that is on the air with sound on track 1.
func soundStream(t *testing.T) *bridge.Stream {
	format, err := asftrack.Format(&asf.Header{
		File:    asf.FileProperties{PacketSize: 1400},
		Streams: []asf.Stream{{Number: 1, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 1, Channels: 1, SampleRate: 8000}.TypeData()}},
	})
	check(t, err)
	stream := bridge.NewStream(nil)
	stream.SetFormat(format)
	return stream
}

// pushSlowly pushes two frames of a size, an hour apart, to a server that takes delay for one
// kind of step.
func pushSlowly(t *testing.T, slow string, delay time.Duration, size int) error {
	stream, pushed := soundStream(t), make(chan error, 1)
	go func() {
		pushed <- pushStream(t.Context(), func(ctx context.Context) (target, error) {
			take := slowTarget(func(step string) error {
				if step == slow {
					sleep.For(ctx, delay)
				}
				return ctx.Err()
			})
			return take, take("connect")
		}, stream, bridge.Peer{}, func() {})
	}()
	for i := range 2 {
		time.Sleep(time.Hour) // A quiet stream is no fault of the server.
		stream.Publish(&bridge.Packet{Track: 1, Key: true, Time: time.Duration(i) * time.Hour, Data: make([]byte, size)})
	}
	time.Sleep(time.Hour)
	stream.End()
	return <-pushed
}

func TestAPushTargetHas15SecondsForEachStep(t *testing.T) {
	for _, step := range []string{"connect", "header", "packet", "end"} {
		for delay, want := range map[time.Duration]string{15*time.Second - 1: "<nil>", 15*time.Second + 1: "has taken nothing for 15s"} {
			synctest.Test(t, func(t *testing.T) {
				if err := pushSlowly(t, step, delay, 1); !strings.Contains(fmt.Sprint(err), want) {
					t.Errorf("%s after %v: got %v, want %s", step, delay, err, want)
				}
			})
		}
	}
}

// The packets of one frame are each given their own time.
func TestATargetThatIsSlowButTakesPacketsIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if err := pushSlowly(t, "packet", 15*time.Second-1, 3000); err != nil {
			t.Error(err)
		}
	})
}
