package announce

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAnAnnouncementHas4KiBOfTextOr32OfSSML(t *testing.T) {
	for over := range 2 {
		_, plain := Plain(strings.Repeat("a", 4<<10+over))
		_, ssml := SSML("<speak>" + strings.Repeat("a", 32<<10-len("<speak></speak>")+over) + "</speak>")
		if (plain != nil) != (over > 0) || (ssml != nil) != (over > 0) {
			t.Errorf("%d bytes over: text gets %v, and SSML %v", over, plain, ssml)
		}
	}
}

// unconnected returns an announcer whose server can't be found.
func unconnected(t *testing.T) *Announcer {
	a := New(Options{
		URL: func() (string, error) { return "", errors.New("no server") },
		Cue: func(time.Duration, time.Duration, string) {}, Logger: slog.New(slog.DiscardHandler),
	})
	t.Cleanup(a.Close)
	a.Mix(&tape{}).SetFormat(stereo)
	return a
}

func TestAnAnnouncementWaitsTenSecondsForASession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := unconnected(t)
		if _, err := a.Say(Text{}); err != nil {
			t.Fatal(err)
		}
		time.Sleep(10*time.Second - 1)
		if synctest.Wait(); a.List()[0].State != Queued {
			t.Errorf("just before 10 s it is %+v", a.List())
		}
		time.Sleep(time.Nanosecond)
		if synctest.Wait(); a.List()[0].State != Failed || fmt.Sprint(a.List()[0].Err) != "no server" {
			t.Errorf("at 10 s it is %+v", a.List())
		}
	})
}

// block is sound that a server sends after a pause.
type block struct {
	after   time.Duration
	samples int
}

// script is a voice that sends its blocks, and then completes the request.
type script struct {
	blocks []block
	sent   chan struct{}
}

func (*script) Rate() int { return 100 }

func (s *script) ReadAudio(ctx context.Context) ([]int16, error) {
	if len(s.blocks) == 0 {
		close(s.sent)
		<-ctx.Done()
		return nil, ctx.Err()
	}
	next := s.blocks[0]
	s.blocks = s.blocks[1:]
	sleep.For(ctx, next.after)
	return make([]int16, next.samples), ctx.Err()
}

func (s *script) wait(ctx context.Context) (*mrcp.Message, error) {
	select {
	case <-s.sent:
	case <-ctx.Done():
	}
	return nil, ctx.Err()
}

func TestSpeechMayPauseFor30SecondsAndLastTenMinutes(t *testing.T) {
	const limit, tenMinutes = 30 * time.Second, 600 * 100
	for _, c := range []struct {
		blocks []block
		want   string
	}{
		{[]block{{limit - 1, 1}, {limit - 1, 1}}, "<nil>"},
		{[]block{{limit + 1, 1}}, "the synthesizer has sent no sound for 30s"},
		{[]block{{limit - 1, 1}, {limit + 1, 1}}, "the synthesizer has sent no sound for 30s"},
		{[]block{{0, tenMinutes - 1}, {0, 1}}, "<nil>"},
		{[]block{{0, tenMinutes}, {0, 1}}, "the speech is longer than 10m0s"},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, speech := &script{c.blocks, make(chan struct{})}, &clip{}
			if err := unconnected(t).collect(t.Context(), s, s.wait, speech); fmt.Sprint(err) != c.want || speech.complete != (err == nil) {
				t.Errorf("%v: got %v, want %s", c.blocks, err, c.want)
			}
		})
	}
}

// The programme is looked for once a second.
func TestAnAnnouncementWaits30SecondsForTheProgramme(t *testing.T) {
	for gap, want := range map[time.Duration]string{
		31*time.Second - time.Millisecond: "<nil>", 31*time.Second + time.Millisecond: "the point has had no sound to speak over for 30s",
	} {
		for _, first := range []time.Duration{0, 20 * time.Second} { // The wait begins again with each packet.
			synctest.Test(t, func(t *testing.T) {
				a := unconnected(t)
				c := a.mixer.play(testRate, nil)
				a.mixer.extend(c, steady(8000, testFrame*3/2), true)
				for i, at := range []time.Duration{first, first + gap} {
					defer time.AfterFunc(at, func() { a.mixer.Publish(programme(i, 0)) }).Stop()
				}
				if err := a.awaitPlayback(t.Context(), &entry{}, c, nil); fmt.Sprint(err) != want {
					t.Errorf("with a gap of %v after %v: got %v, want %s", gap, first, err, want)
				}
			})
		}
	}
}
