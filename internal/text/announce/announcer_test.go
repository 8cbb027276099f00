package announce

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

// levels is a synthesizer that says "long" as a minute below zero, and all else as
// 200 ms above.
type levels struct {
	mu   sync.Mutex
	said []string
}

func (l *levels) Synthesize(_ context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch l.said = append(l.said, s.Voice+":"+s.Text); s.Text {
	case "long":
		return mrcp.Audio{Samples: steady(-8000, 60*testRate), Rate: testRate}, nil
	case "Привет":
		return mrcp.Audio{Samples: steady(3, testRate/5), Rate: testRate}, nil
	case "wrong":
		return mrcp.Audio{}, errors.New("hoarse")
	}
	return mrcp.Audio{Samples: steady(8000, testRate/5), Rate: testRate}, nil
}

type studio struct {
	*Announcer
	engine levels
	out    tape
	in     bridge.Sink
	offAir func()
}

// newStudio returns an announcer over a silent programme.
func newStudio(t *testing.T, version mrcp.Version) *studio {
	t.Parallel()
	s := &studio{}
	server, err := mrcp.NewServer(mrcp.ServerOptions{Synthesizer: &s.engine})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	s.Announcer = New(Options{
		URL: func() (string, error) { return server.URL(version), nil }, Settings: config.Announcements{Voice: "kim"},
		Cue: func(time.Duration, time.Duration, string) {}, Logger: testkit.NewLog(t).Logger(),
	})
	t.Cleanup(s.Close)
	s.in = s.Mix(&s.out)
	s.in.SetFormat(stereo)
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		defer s.in.End()
		for i := 0; ctx.Err() == nil; i++ {
			s.in.Publish(programme(i, 0))
			time.Sleep(pcm.Frame)
		}
	})
	s.offAir = func() { cancel(); wg.Wait() }
	t.Cleanup(s.offAir)
	return s
}

func (s *studio) say(t *testing.T, words string) int {
	t.Helper()
	text, err := Plain(words)
	if err != nil {
		t.Fatal(err)
	}
	a, err := s.Say(text)
	if err != nil {
		t.Fatal(err)
	}
	return a.ID
}

func (s *studio) await(t *testing.T, id int, state State) (found Announcement) {
	t.Helper()
	testkit.Eventually(t, "the announcement is "+string(state), func() bool {
		for _, a := range s.List() {
			if a.ID == id {
				found = a
			}
		}
		return found.State == state || found.State.Over()
	})
	if found.State != state {
		t.Fatalf("got %+v, want %s", found, state)
	}
	return found
}

func TestAnnouncementsAreSpokenWholeInTurnAndTextStaysText(t *testing.T) {
	for name, version := range map[string]mrcp.Version{"v1": mrcp.V1, "v2": mrcp.V2} {
		t.Run(name, func(t *testing.T) {
			s := newStudio(t, version)
			s.say(t, "<speak>a</speak>\r\nVoice-Name: b")
			failing := s.say(t, "wrong")
			s.await(t, s.say(t, "c"), Done)
			if a := s.await(t, failing, Failed); !strings.Contains(a.Err.Error(), "hoarse") || !errors.Is(s.Status().Err, a.Err) {
				t.Errorf("the cause is %v, and the last error %v", a.Err, s.Status().Err)
			}
			s.engine.mu.Lock()
			defer s.engine.mu.Unlock()
			if said := strings.Join(s.engine.said, "|"); said != "kim:<speak>a</speak> Voice-Name: b|kim:wrong|kim:c" {
				t.Errorf("the engine got %q", said)
			}
			if n := s.out.count(func(s int16) bool { return s > 4000 }); n < 2*testRate/5-testFrame || n > 2*testRate/5 {
				t.Errorf("%d samples were spoken", n)
			}
		})
	}
}

func TestWordsThatComeOutAsSilenceFail(t *testing.T) {
	s := newStudio(t, mrcp.V1)
	if a := s.await(t, s.say(t, "Привет"), Failed); !errors.Is(a.Err, errOnlySilence) {
		t.Errorf("got %v", a.Err)
	}
	pause, err := SSML(`<speak><break time="100ms"/></speak>`)
	if err != nil {
		t.Fatal(err)
	}
	a, err := s.Say(pause)
	if err != nil {
		t.Fatal(err)
	}
	s.await(t, a.ID, Done)
}

func TestCancellingStopsOneAndWithdrawsAnother(t *testing.T) {
	s := newStudio(t, mrcp.V2)
	first, second, third := s.say(t, "long"), s.say(t, "long"), s.say(t, "short")
	s.await(t, first, Speaking)
	for _, id := range []int{second, first} {
		if list, err := s.Cancel(id); err != nil || len(list) != 1 || list[0].State != Cancelled {
			t.Fatalf("got %v and %v", list, err)
		}
	}
	s.await(t, third, Done)
	if _, err := s.Cancel(99); !errors.Is(err, ErrUnknown) || s.Status().Failures != 0 {
		t.Errorf("got %v, and the status is %+v", err, s.Status())
	}
}

func TestTheQueueIsBoundedAndFailsOffTheAir(t *testing.T) {
	s := newStudio(t, mrcp.V1)
	for round := range 3 {
		for range maxQueued {
			s.say(t, "long")
		}
		if _, err := s.Say(Text{}); !errors.Is(err, ErrFull) || len(s.List()) > maxQueued+maxFinished {
			t.Fatalf("got %v with %d listed", err, len(s.List()))
		}
		if round < 2 {
			if list, _ := s.Cancel(0); len(list) != maxQueued {
				t.Fatalf("%d were cancelled", len(list))
			}
		}
	}
	s.offAir()
	if a := s.await(t, 3*maxQueued, Failed); !errors.Is(a.Err, errOffAir) {
		t.Errorf("got %v", a.Err)
	}
}
