package asfplay

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestCoverArtThatIsTooLargeToPushIsLeftOut(t *testing.T) {
	r, err := asf.NewReader(bytes.NewReader(demo.Clip))
	if err != nil {
		t.Fatal(err)
	}
	h := r.Header()
	kept := len(h.Attributes)
	h.Attributes = append(h.Attributes, asf.Attribute{Place: asf.InLibrary, Name: "WM/Picture", Type: asf.BytesValue, Value: make([]byte, 100_000)})
	file, err := h.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	in, err := Open(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	b := in.Header
	pushed, err := asf.ParseHeader(b)
	if err != nil || len(b) > maxHeaderSize || len(pushed.Attributes) != kept || !pushed.File.Broadcast {
		t.Errorf("got a header of %d bytes, %+v and %v", len(b), pushed, err)
	}
}

func TestPacketsGoOutAtTheirSendTimesAcrossAWrapAndAJump(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p Pacer
		start := time.Now()
		for _, c := range []struct {
			sendTime uint32
			want     time.Duration
		}{{1<<32 - 500, 0}, {500, time.Second}, {400, time.Second}, {600, 1100 * time.Millisecond}, {9_000_000, 1100 * time.Millisecond}, {9_000_900, 2 * time.Second}} {
			if err := p.Wait(t.Context(), c.sendTime); err != nil || time.Since(start) != c.want {
				t.Errorf("send time %d went out after %v with %v, want %v", c.sendTime, time.Since(start), err, c.want)
			}
		}
	})
}

func TestALoopIsAsLongAsItsLongestStream(t *testing.T) {
	r, err := asf.NewReader(bytes.NewReader(demo.Clip))
	if err != nil {
		t.Fatal(err)
	}
	s := newSpan(r.Header())
	for packet, err := r.ReadPacket(); err == nil; packet, err = r.ReadPacket() {
		if err := s.add(packet); err != nil {
			t.Fatal(err)
		}
	}
	// 216 blocks of 2048 samples at 44.1 kHz, beside 250 frames of 40 ms.
	if got, want := s.length(), 10031*time.Millisecond; (got - want).Abs() > time.Millisecond {
		t.Errorf("the loop is %v long, want %v", got, want)
	}
}

func TestSlidesWithNoSoundAreMinutesApartAndTheirPacketsTwentySecondsAtMost(t *testing.T) {
	slides := testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=r=1/130:d=390", "-c:v", "wmv2", "-f", "asf", "-")
	synctest.Test(t, func(t *testing.T) {
		in, err := Open(bytes.NewReader(slides))
		if err != nil {
			t.Fatal(err)
		}
		began, latest, longest := time.Now(), time.Now(), time.Duration(0)
		err = in.Play(t.Context(), func([]byte) error {
			longest, latest = max(longest, time.Since(latest)), time.Now()
			return nil
		}, Options{})
		if err != nil || longest != 20*time.Second || time.Since(began) != 260*time.Second {
			t.Errorf("it played for %v, with pauses of up to %v, and %v", time.Since(began), longest, err)
		}
	})
}
