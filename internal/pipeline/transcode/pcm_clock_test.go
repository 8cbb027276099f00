package transcode

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	testRate  = 8000
	testPiece = 50 * time.Millisecond
)

// tone returns the i-th piece of an endless sine.
func tone(i int) []byte {
	var b []byte
	const n = testRate / int(time.Second/testPiece)
	for k := i * n; k < (i+1)*n; k++ {
		b = binary.LittleEndian.AppendUint16(b, uint16(int16(10000*math.Sin(2*math.Pi*203*float64(k)/testRate))))
	}
	return b
}

// laid is what a clock made of a run of pieces.
type laid struct {
	packets []*bridge.Packet
	errors  []time.Duration // by how much each piece played early
}

// lay places n pieces of the tone, each stamped at its true time plus off.
func lay(n int, off func(i int) time.Duration) (l laid) {
	c := newPCMClock(int16Samples, testRate, 1)
	for i := range n {
		at := time.Minute + time.Duration(i)*testPiece + off(i)
		l.packets = append(l.packets, c.place(at, tone(i), false)...)
		l.errors = append(l.errors, at+testPiece-c.now())
	}
	return l
}

// clicks counts the steps that are too steep for the tone, and the holes.
func (l laid) clicks() (n int) {
	previous := int16(binary.LittleEndian.Uint16(l.packets[0].Data))
	for i, p := range l.packets {
		if i > 0 {
			if before := l.packets[i-1]; before.Time+pcm.Duration(int64(len(before.Data)/int16Samples.size), testRate) != p.Time {
				n++
			}
		}
		for b := p.Data; len(b) > 0; b = b[int16Samples.size:] {
			sample := int16(binary.LittleEndian.Uint16(b))
			if math.Abs(float64(sample-previous)) > 2600 {
				n++
			}
			previous = sample
		}
	}
	return n
}

func TestSoundWithTrueTimesIsLeftAlone(t *testing.T) {
	l := lay(100, func(i int) time.Duration { return time.Duration(i%2) * time.Millisecond })
	var got, want []byte
	for _, p := range l.packets {
		got = append(got, p.Data...)
	}
	for i := range 100 {
		want = append(want, tone(i)...)
	}
	if delay := 2 * int16Samples.size; !bytes.Equal(got[delay:], want[:len(want)-delay]) || l.packets[0].Time != time.Minute {
		t.Error("the sound was changed")
	}
}

func TestTimesThatStrayFromBlockToBlockCauseNoClicksOnceLearnt(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var off time.Duration
	l := lay(2400, func(i int) time.Duration {
		if i%7 == 0 {
			off = time.Duration(random.IntN(50)-25) * time.Millisecond
		}
		return off
	})
	if l.packets = l.packets[len(l.packets)/6:]; l.clicks() > 0 {
		t.Errorf("there are %d clicks in the last 100 s", l.clicks())
	}
}

func TestASoundCardThatIsOffIsFollowedSmoothly(t *testing.T) {
	for _, drift := range []float64{-0.007, -0.0001, 0.0001, 0.007} {
		l := lay(4000, func(i int) time.Duration { return time.Duration(drift * float64(time.Duration(i)*testPiece)) })
		for i, off := range l.errors {
			if off.Abs() > 35*time.Millisecond {
				t.Fatalf("at a drift of %g, piece %d is off by %v", drift, i, off)
			}
		}
		if l.packets = l.packets[len(l.packets)/20:]; l.clicks() > 0 {
			t.Errorf("at a drift of %g there are %d clicks", drift, l.clicks())
		}
	}
}

func TestAStepInTheTimesIsMadeGood(t *testing.T) {
	for step, within := range map[time.Duration]int{
		40 * time.Millisecond: 7, -40 * time.Millisecond: 7, 300 * time.Millisecond: 0, -300 * time.Millisecond: 6, time.Hour: 0,
	} {
		l := lay(40, func(i int) time.Duration { return step * time.Duration(i/20) })
		if off := l.errors[20+within]; off.Abs() > time.Millisecond {
			t.Errorf("%d pieces after a step of %v, the sound is off by %v", within, step, off)
		}
		if len(l.packets) > 200 {
			t.Errorf("a step of %v was filled with %d packets", step, len(l.packets))
		}
	}
}

func TestASpliceIsPlacedExactly(t *testing.T) {
	c := newPCMClock(int16Samples, testRate, 1)
	c.place(0, tone(0), false)
	if c.place(testPiece+7*time.Millisecond, tone(1), true); c.now() != 2*testPiece+7*time.Millisecond {
		t.Errorf("the second piece ends at %v", c.now())
	}
}

func TestTheEncodersClockMapsAcrossAHoleAndDropsWhatIsOverdue(t *testing.T) {
	c := encoderClock{rate: testRate, frameSize: int16Samples.size}
	c.in(&bridge.Packet{Time: time.Minute, Data: tone(0)})
	if at, ok := c.out(10 * time.Millisecond); !ok || at != time.Minute+10*time.Millisecond {
		t.Errorf("before the hole: %v, %t", at, ok)
	}
	if at := c.in(&bridge.Packet{Time: time.Hour, Data: tone(1)}); at != testPiece {
		t.Errorf("the encoder sees the hole: %v", at)
	}
	if _, ok := c.out(40 * time.Millisecond); ok {
		t.Error("sound from before the hole comes out after it")
	}
	if at, ok := c.out(testPiece); !ok || at != time.Hour {
		t.Errorf("after the hole: %v, %t", at, ok)
	}
}

func TestSoundWithNoPictureIsResampledOnlyOnceItHasDriftedFar(t *testing.T) {
	for drift, limit := range map[float64]time.Duration{-0.005: maxLate, 0.005: maxEarly} {
		c := newPCMClock(int16Samples, testRate, 1)
		c.alone = true
		for i := range 4000 {
			played := time.Duration(i) * testPiece
			off := time.Duration(drift * float64(played))
			c.place(played+off, tone(i), false)
			if off.Abs() < limit && c.now() != played+testPiece {
				t.Fatalf("at a drift of %g the sound is changed when it is off by %v", drift, off)
			}
			if got := c.now() - played - off - testPiece; got.Abs() > limit+20*time.Millisecond {
				t.Fatalf("at a drift of %g, piece %d is off by %v", drift, i, got)
			}
		}
		// A picture appears.
		c.alone = false
		at := c.now() - 300*time.Millisecond
		if c.place(at, bytes.Repeat(tone(0), 10), true); c.now() != at+10*testPiece {
			t.Errorf("with a picture the sound is off by %v", c.now()-at-10*testPiece)
		}
	}
}

func TestADriftThatShowsThroughJitterIsFollowedClosely(t *testing.T) {
	c := newPCMClock(int16Samples, testRate, 1)
	c.jitter = wmaJitter["wmav2"]
	var l laid
	var at time.Duration
	for i := range 1000 {
		at = time.Duration(i) * testPiece * 1005 / 1000
		l.packets = append(l.packets, c.place(at+time.Duration(i/7%2)*20*time.Millisecond, tone(i), false)...)
	}
	if off := at + testPiece - c.now(); off.Abs() > 25*time.Millisecond || l.clicks() > 0 {
		t.Errorf("the sound ends off by %v, with %d clicks", off, l.clicks())
	}
}
