package main

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// tally is what one player has got.
type tally struct {
	audience *audience
	timing   bool
	tails    [2]tail
	next     [3]uint32 // the number of the frame that is due, by ASF stream
}

func (t *tally) take(track int, payload []byte) {
	a := t.audience
	a.bytes.Add(int64(len(payload)))
	s, ok := t.tails[track].add(payload)
	if !ok || int(s.track) >= len(t.next) {
		return
	}
	if due := t.next[s.track]; due != 0 && s.number != due {
		a.lost.Add(max(int64(s.number)-int64(due), 1))
	}
	if t.next[s.track] = s.number + 1; t.timing {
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

// timedPlayers is how many players time their frames. The rest read in bursts,
// which leaves the server more of the machine.
const timedPlayers = 10

// join connects n players. Each is given to connect, which returns the function that plays.
func (a *audience) join(ctx context.Context, n int, nap time.Duration, connect func(*player) (func() error, error)) error {
	keep := func(socket io.Closer) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.sockets = append(a.sockets, socket)
	}
	for i := range n {
		p := &player{tally: &tally{audience: a, timing: i%max(n/timedPlayers, 1) == 0}, keep: keep}
		var play func() error
		try := func() (err error) {
			play, err = connect(p)
			return err
		}
		if err := retry(ctx, try); err != nil { // the first waits for the stream
			return fmt.Errorf("player %d: %w", i+1, err)
		}
		if !p.timing {
			p.nap = nap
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

// restart returns the bytes and the delays since it was last called, and whether all still play.
func (a *audience) restart() (bytes int64, delays samples, err error) {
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
