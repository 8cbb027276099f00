package asfplay

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAStepOfMinutesIsASlideWithoutSoundAndAJumpWithIt(t *testing.T) {
	for kind, want := range map[asf.GUID]time.Duration{asf.VideoMedia: 3 * time.Minute, asf.AudioMedia: 0} {
		synctest.Test(t, func(t *testing.T) {
			var p Pacer
			p.Expect(&asf.Header{Streams: []asf.Stream{{Type: asf.VideoMedia}, {Type: kind}}})
			began := time.Now()
			for _, sendTime := range []uint32{0, 180_000, 0, 3_600_000} {
				if err := p.Wait(t.Context(), sendTime); err != nil {
					t.Fatal(err)
				}
			}
			if took := time.Since(began); took != want {
				t.Errorf("the packets took %v, want %v", took, want)
			}
		})
	}
}
