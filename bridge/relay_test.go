package bridge_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestRelayGivesEachReaderEachPacketOnceWhoeverLeavesOrDeclines(t *testing.T) {
	const readers, packets = 600, 300
	synctest.Test(t, func(t *testing.T) {
		s := bridge.NewStream(nil)
		s.SetFormat(newFormat())
		var offered atomic.Int64
		var wg sync.WaitGroup
		for i := range readers {
			r, dice, due := subscribe(t, s), rand.New(rand.NewPCG(1, uint64(i))), uint32(0)
			take := func(b bridge.Batch) {
				for _, p := range b.Packets {
					if p.Number() != due {
						t.Errorf("reader %d gets packet %d for %d", i, p.Number(), due)
					}
					due++
				}
			}
			offer := func(b bridge.Batch) (taken, ready bool) {
				if dice.IntN(20) == 0 {
					return false, false
				}
				take(b)
				offered.Add(int64(len(b.Packets)))
				return true, dice.IntN(20) > 0
			}
			wg.Go(func() {
				defer r.Close()
				for {
					// Deadlines fall on the very instants at which packets come.
					ctx, cancel := context.WithTimeout(t.Context(), time.Duration(1+dice.IntN(50))*time.Millisecond)
					b, err := r.Relay(ctx, offer)
					cancel()
					if take(b); errors.Is(err, io.EOF) {
						equal(t, "packets read", due, packets)
						return
					}
				}
			})
		}
		for i := range time.Duration(packets) {
			time.Sleep(min(i%3, 1) * time.Millisecond)
			s.Publish(key(i))
		}
		s.End()
		wg.Wait()
		if offered.Load() < readers*packets/4 {
			t.Errorf("only %d packets went by offers", offered.Load())
		}
	})
}

func TestClosingAReaderEndsItsRelayAndNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := bridge.NewStream(nil)
		s.SetFormat(newFormat())
		var got [3]atomic.Int32
		var readers [3]*bridge.Reader
		ended := make(chan int, len(readers))
		for i := range readers {
			readers[i] = subscribe(t, s)
			go func() {
				_, err := readers[i].Relay(t.Context(), func(bridge.Batch) (bool, bool) { return got[i].Add(1) > 0, true })
				wantError(t, err, io.EOF)
				ended <- i
			}()
			synctest.Wait()
		}
		readers[0].Close()
		equal(t, "the reader that ends", <-ended, 0)
		s.Publish(key(0))
		synctest.Wait()
		equal(t, "offers", [3]int32{got[0].Load(), got[1].Load(), got[2].Load()}, [3]int32{0, 1, 1})
		s.End()
		equal(t, "the others", <-ended+<-ended, 3)
	})
}
