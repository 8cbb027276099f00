package main

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// playerStats counts the bytes, losses and delays of one player.
type playerStats struct {
	audience      *audience
	measuresDelay bool
	tails         [2]tail
	next          [3]uint32 // the number of the next frame expected, by ASF stream
}

func (t *playerStats) take(track int, payload []byte) {
	a := t.audience
	a.bytes.Add(int64(len(payload)))
	s, ok := t.tails[track].add(payload)
	if !ok || int(s.track) >= len(t.next) {
		return
	}
	if due := t.next[s.track]; due != 0 && s.number != due {
		a.lost.Add(max(int64(s.number)-int64(due), 1))
	}
	t.next[s.track] = s.number + 1
	if t.measuresDelay {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.delays = append(a.delays, time.Since(s.sent).Seconds()*1000)
	}
}

// audience is all the players of one run.
type audience struct {
	bytes, lost atomic.Int64
	wg          sync.WaitGroup

	mu      sync.Mutex
	delays  samples // in ms
	sockets []io.Closer
	err     error // of the first player that has stopped
}

// timedPlayers is how many players measure the delay of their frames. The rest read in
// bursts, which leaves more CPU time for the server.
const timedPlayers = 10

// join connects n players. Each is given to connect, which returns the function that plays.
func (a *audience) join(ctx context.Context, n int, readPause time.Duration, connect func(*player) (func() error, error)) error {
	closeLater := func(socket io.Closer) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.sockets = append(a.sockets, socket)
	}
	for i := range n {
		p := &player{playerStats: &playerStats{audience: a, measuresDelay: i%max(n/timedPlayers, 1) == 0}, closeLater: closeLater}
		var play func() error
		try := func() (err error) {
			play, err = connect(p)
			return err
		}
		if err := retry(ctx, try); err != nil { // the first player has to wait for the stream
			return fmt.Errorf("player %d: %w", i+1, err)
		}
		if !p.measuresDelay {
			p.readPause = readPause
		}
		a.wg.Go(func() {
			err := play()
			a.mu.Lock()
			defer a.mu.Unlock()
			if a.err == nil {
				a.err = fmt.Errorf("player %d has stopped: %w", i+1, err)
			}
		})
	}
	return nil
}

// resetStats returns the bytes and delays since the last call, and an error if a player has stopped.
func (a *audience) resetStats() (bytes int64, delays samples, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delays, a.delays = a.delays, nil
	return a.bytes.Swap(0), delays, a.err
}

func (a *audience) leave() {
	for _, socket := range a.sockets {
		socket.Close()
	}
	a.wg.Wait()
}
