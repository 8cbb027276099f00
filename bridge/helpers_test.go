package bridge_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	ms  = time.Millisecond
	sec = time.Second

	audio, video, text = 1, 2, 3
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func check(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t rapid.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func wantError(t rapid.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func newFormat() *bridge.Format {
	return &bridge.Format{Tracks: []bridge.Track{
		{ID: audio, Kind: bridge.Audio, Codec: "wmav2", Bitrate: 32000},
		{ID: video, Kind: bridge.Video, Codec: "wmv3", Width: 320, Height: 240},
		{ID: text, Kind: bridge.Text, Codec: "script"},
	}}
}

func sound(at time.Duration) *bridge.Packet { return &bridge.Packet{Track: audio, Time: at} }
func delta(at time.Duration) *bridge.Packet { return &bridge.Packet{Track: video, Time: at} }
func key(at time.Duration) *bridge.Packet   { return &bridge.Packet{Track: video, Time: at, Key: true} }
func cue(at time.Duration) *bridge.Packet   { return &bridge.Packet{Track: text, Time: at} }

func newPoint(t rapid.TB, opts bridge.PointOptions) *bridge.Point {
	p := bridge.NewPoint("live", opts)
	if t, ok := t.(interface{ Cleanup(func()) }); ok {
		t.Cleanup(p.Close)
	}
	return p
}

func claim(t rapid.TB, p *bridge.Point, f *bridge.Format) *bridge.Source {
	t.Helper()
	s, err := p.Claim(bridge.Peer{Protocol: "push"})
	check(t, err)
	check(t, s.SetFormat(f))
	return s
}

func subscribe(t rapid.TB, s *bridge.Stream) *bridge.Reader {
	t.Helper()
	r, err := s.Subscribe(bridge.ReaderOptions{Peer: bridge.Peer{Protocol: "mmsh", Agent: "the player"}})
	check(t, err)
	return r
}

// onAir returns a point that lingers for a minute, its source and a reader.
func onAir(t rapid.TB) (*bridge.Point, *bridge.Source, *bridge.Reader) {
	p := newPoint(t, bridge.PointOptions{Linger: time.Minute})
	s := claim(t, p, newFormat())
	return p, s, subscribe(t, p.Stream())
}

// drain reads all that is waiting, inside a synctest bubble, where that takes a
// nanosecond. A packet prints as a letter and its time in milliseconds: s for
// sound, K and d for pictures, c for a cue. "..." stands for a skip.
func drain(r *bridge.Reader) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Nanosecond)
	defer cancel()
	var words []string
	for {
		b, err := r.Read(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			return strings.Join(words, " "), nil
		} else if err != nil {
			return strings.Join(words, " "), err
		}
		if b.Skipped {
			words = append(words, "...")
		}
		for _, p := range b.Packets {
			letter := " sdc"[p.Track]
			if p.Track == video && p.Key {
				letter = 'K'
			}
			words = append(words, fmt.Sprintf("%c%d", letter, p.Time.Milliseconds()))
		}
	}
}

func wantRead(t rapid.TB, r *bridge.Reader, want string) {
	t.Helper()
	got, err := drain(r)
	check(t, err)
	equal(t, "read", got, want)
}
