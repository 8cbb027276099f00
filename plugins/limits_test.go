package plugins

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// amount is the number in a packet that asking made.
const amount = `(i32.load offset=32 (local.get $p))`

func asking(n int) *bridge.Packet {
	return &bridge.Packet{Track: audioTrack, Time: time.Hour, Data: binary.LittleEndian.AppendUint32(nil, uint32(n))}
}

func TestAGuestMayGoUpToEachLimit(t *testing.T) {
	repeat := func(code string) string {
		return `(loop $l ` + code + `(br_if $l (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) ` + amount + `)))`
	}
	orTrap := func(grow string) string { return `(if (i32.lt_s ` + grow + ` (i32.const 0)) (then (unreachable)))` }
	for want, c := range map[string]struct {
		guest
		within, beyond int
	}{
		"memory limit of 64 MiB": {guest{packet: orTrap(`(memory.grow (i32.sub ` + amount + ` (memory.size)))`)}, 1024, 1025},
		"table limit":            {guest{head: `(table $t 0 funcref)`, packet: orTrap(`(table.grow $t (ref.null func) ` + amount + `)`)}, 131_072, 131_073},
		"256 packets":            {guest{packet: repeat(`(call $emit (local.get $p))`) + drop}, 256, 257},
		"16 MiB from one call":   {guest{memory: "260", packet: `(i32.store offset=20 (local.get $p) ` + amount + `)` + changed}, 16 << 20, 16<<20 + 1},
		"beyond the limit of 64": {guest{packet: repeat(`
			(i32.store8 (i32.const 17) (i32.add (i32.const 97) (i32.and (local.get $i) (i32.const 15))))
			(i32.store8 (i32.const 18) (i32.add (i32.const 97) (i32.shr_u (local.get $i) (i32.const 4))))
			(call $metric (i32.const 16) (i32.const 3) (i32.const 0) (f64.const 1))`)}, 64, 65},
		// Each call has 8 KiB of locals, and costs a little more. The deepest stays until the host has looked.
		"stack limit of 4 MiB": {guest{packet: `(call $r ` + amount + `)`, head: `
			(func $r (param $n i32) (local ` + strings.Repeat("i64 ", 1023) + `)
				(if (local.tee $n (i32.sub (local.get $n) (i32.const 1))) (then (call $r (local.get $n)) (return)))
				(loop $l (br_if $l (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 1000000)))))`}, 500, 513},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			path := c.file(t)
			try := func(n int) *rig {
				r := newRig(t, Source, Spec{Path: path, OnError: Drop, TimeLimit: time.Minute})
				r.in.Publish(asking(n))
				r.Close()
				return r
			}
			if s := try(c.within).Status()[0]; s.Err != nil || s.In != 1 {
				t.Errorf("at %d, %d packets went in: %v", c.within, s.In, s.Err)
			}
			try(c.beyond).requireError(t, want)
		})
	}
}

func TestAFileHasAtMost32MiB(t *testing.T) {
	module := assemble(t, guest{}.text())
	load := func(size int) *rig {
		// A custom section without a name fills it up. Its size takes four bytes.
		padded := binary.AppendUvarint(append(append(make([]byte, 0, size), module...), 0), uint64(size-len(module)-5))
		r := newRig(t, Source, Spec{Path: testkit.WriteFile(t, "a.wasm", padded[:size])})
		r.Close()
		return r
	}
	if err := load(32 << 20).Status()[0].Err; err != nil {
		t.Error(err)
	}
	load(32<<20+1).requireError(t, "the limit is 32 MiB")
}

func TestAGuestHasASecondToStartAnd50msForACall(t *testing.T) {
	sleep := func(d time.Duration) string {
		return fmt.Sprintf(`(i64.store (i32.const 1024) (i64.const %d))
			(drop (call $poll_oneoff (i32.const 1000) (i32.const 2000) (i32.const 1) (i32.const 3000)))`, d)
	}
	for want, over := range map[string][2]time.Duration{"<nil>": {0, 0}, "in on_init: it tried to sleep": {1, 0}, "in on_packet: it tried to sleep": {0, 1}} {
		module := assemble(t, guest{
			head:   wasi("poll_oneoff", "i32 i32 i32 i32") + `(func (export "_initialize") ` + sleep(400*time.Millisecond) + `)`,
			init:   sleep(600*time.Millisecond + over[0]),
			packet: sleep(20*time.Millisecond) + sleep(30*time.Millisecond+over[1]),
		}.text())
		c, err := compile(t.Context(), module, defaultMemoryLimit, "")
		if err != nil {
			t.Fatal(err)
		}
		synctest.Test(t, func(t *testing.T) {
			in := newInstance(&Spec{TimeLimit: defaultTimeLimit, MemoryLimit: defaultMemoryLimit}, newReporter(orDiscard(nil)))
			defer in.close()
			err := in.instantiate(c)
			if err == nil {
				err = in.init()
			}
			for i := 0; i < 2 && err == nil; i++ { // Each call has the whole time.
				_, _, err = in.packet(nil, asking(0), kindAudio)
			}
			if !strings.HasPrefix(fmt.Sprint(err), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
}

func TestAStretchWithoutTheProcessorCountsFor10ms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := budget{limit: 50 * time.Millisecond}
		b.charge()
		for stretch := 1; stretch <= 6; stretch++ {
			time.Sleep(time.Hour)
			if left := b.charge(); left != (stretch <= 5) {
				t.Errorf("after %d stretches, time is left: %v", stretch, left)
			}
		}
	})
}

func TestTheLogTakes50LinesAndThen10ASecondOf1KiB(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		r := newReporter(slog.New(slog.NewTextHandler(&log, nil)))
		for _, step := range []struct {
			pause time.Duration
			lines int
		}{{0, 50}, {time.Second, 10}, {99 * time.Millisecond, 0}, {2 * time.Millisecond, 1}, {time.Hour, 50}} {
			time.Sleep(step.pause)
			log.Reset()
			for range 51 {
				r.say(slog.LevelInfo, []byte(strings.Repeat("x", 1023)+"yz"))
			}
			if got := strings.Count(log.String(), "xy\n"); got != step.lines {
				t.Errorf("after %v, %d lines of 1 KiB were logged, want %d", step.pause, got, step.lines)
			}
		}
	})
}

func TestAStageKeeps8192PacketsAnd32MiBWaiting(t *testing.T) {
	for count, size := range map[int]int{8192: 1, 32: 1 << 20} {
		for _, over := range []bool{false, true} {
			var q queue
			q.init(false)
			p := &bridge.Packet{Data: make([]byte, size)}
			for range count {
				q.Publish(p)
			}
			want := count
			if over {
				q.Publish(&bridge.Packet{Data: []byte{0}})
				want = 1
			}
			if items, overflow, _ := q.take(nil); len(items) != want || overflow != over {
				t.Errorf("%d packets of %d bytes, and one more (%v): %d wait, overflow %v", count, size, over, len(items), overflow)
			}
		}
	}
}
