package mmsh

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func attempt(point *bridge.Point, url string) module.Pull {
	claim := func(peer bridge.Peer, _ context.CancelCauseFunc) (*bridge.Source, error) { return point.Claim(peer) }
	return module.Pull{Item: url, Claim: claim, Logger: slog.New(slog.DiscardHandler)}
}

// scripted is an origin whose Read is a function.
type scripted func() (wmsp.Message, error)

func (s scripted) Read() (wmsp.Message, error) { return s() }
func (scripted) Finished() bool                { return false }
func (scripted) File() io.Reader               { return nil }
func (scripted) Close() error                  { return nil }

// secondsOfClip returns the demo's header and first packets, to be sent a second apart.
func secondsOfClip(t *testing.T, packets int) []wmsp.Message {
	reader, err := asf.NewReader(bytes.NewReader(demo.Clip))
	check(t, err)
	header, err := reader.Header().MarshalBinary()
	check(t, err)
	messages := []wmsp.Message{{Header: header}}
	for i := range packets {
		data, err := reader.ReadPacket()
		check(t, err)
		var p asf.Packet
		check(t, p.Unmarshal(data, reader.Header().File.PacketSize))
		p.SendTime = uint32(1000 * i)
		data, err = p.AppendBinary(nil)
		check(t, err)
		messages = append(messages, wmsp.Message{Packet: data})
	}
	return messages
}

// pullFrom pulls messages from a server that takes delay(0) to begin, and delay(n)
// for the nth. It returns when each had been dealt with.
func pullFrom(t *testing.T, messages []wmsp.Message, delay func(n int) time.Duration) (taken []time.Duration, err error) {
	point := bridge.NewPoint("live", bridge.PointOptions{})
	defer point.Close()
	p, began := newPuller(), time.Now()
	p.dial = func(ctx context.Context, _ *url.URL, _ wmsp.ClientOptions) (origin, netip.AddrPort, error) {
		sleep.For(ctx, delay(0))
		n := 0
		return scripted(func() (wmsp.Message, error) {
			if n > 0 {
				taken = append(taken, time.Since(began))
			}
			if n++; n > len(messages) {
				return wmsp.Message{}, io.EOF
			}
			sleep.For(ctx, delay(n))
			return messages[n-1], ctx.Err()
		}), netip.AddrPort{}, ctx.Err()
	}
	err = p.pull(t.Context(), attempt(point, "mmsh://127.0.0.1/live"))
	return taken, err
}

func TestAServerHas15SecondsToBeginAndForEachMessage(t *testing.T) {
	const limit = 15 * time.Second
	for late := range 5 { // The last is beyond the stream's end.
		synctest.Test(t, func(t *testing.T) {
			taken, err := pullFrom(t, secondsOfClip(t, 2), func(n int) time.Duration {
				if n == late {
					return limit + 1
				}
				return limit - 1
			})
			if len(taken) != max(late-1, 0) || errors.Is(err, source.ErrEnded) != (late == 4) || late < 4 && !strings.Contains(err.Error(), "sent nothing for 15s") {
				t.Errorf("with step %d late, %d messages are taken, and then: %v", late, len(taken), err)
			}
		})
	}
}

func TestAServerMayRunTenSecondsAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		taken, err := pullFrom(t, secondsOfClip(t, 13), func(int) time.Duration { return 0 })
		// The header and the packets of 0 to 10 s go at once. The server's clock may gain 2%.
		want := append(make([]time.Duration, 12), 780*time.Millisecond, 1760*time.Millisecond)
		if !slices.Equal(taken, want) || !errors.Is(err, source.ErrEnded) {
			t.Errorf("the messages are taken at %v, and then: %v", taken, err)
		}
	})
}

func TestAPullOutlastsASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		point := bridge.NewPoint("live", bridge.PointOptions{})
		defer point.Close()
		p, messages := newPuller(), secondsOfClip(t, 1)
		p.stallTimeout = 2 * time.Second
		p.dial = func(ctx context.Context, _ *url.URL, _ wmsp.ClientOptions) (origin, netip.AddrPort, error) {
			return scripted(func() (m wmsp.Message, err error) {
				switch len(messages) {
				case 0:
					return m, io.EOF
				case 1:
					testkit.Suspend(t, 2500*time.Millisecond)
				}
				m, messages = messages[0], messages[1:]
				return m, ctx.Err()
			}), netip.AddrPort{}, nil
		}
		if err := p.pull(t.Context(), attempt(point, "mmsh://127.0.0.1/live")); !errors.Is(err, source.ErrEnded) {
			t.Errorf("the pull ended with: %v", err)
		}
	})
}

func TestOnlyASlideShowWithNoSoundMayPauseForMinutes(t *testing.T) {
	for name, c := range map[string]struct {
		pauseAfter int // packets
		want       string
	}{"slides": {2, source.ErrEnded.Error()}, "a steady camera": {12, "sent nothing for 15s"}} {
		synctest.Test(t, func(t *testing.T) {
			messages := secondsOfClip(t, 14)
			header, err := asf.ParseHeader(messages[0].Header)
			check(t, err)
			header.Streams = slices.DeleteFunc(header.Streams, func(s asf.Stream) bool { return s.Type == asf.AudioMedia })
			messages[0].Header, err = header.MarshalBinary()
			check(t, err)
			_, err = pullFrom(t, messages, func(n int) time.Duration {
				if n == c.pauseAfter+2 {
					return 9 * time.Minute
				}
				return 0
			})
			if !strings.Contains(err.Error(), c.want) {
				t.Errorf("the pull of %s ended with: %v", name, err)
			}
		})
	}
}
