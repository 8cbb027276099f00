package plugins

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// This file implements as much of WASI as language runtimes need to start.
// wazero's own WASI is not used, because its calls can be made to run for a long
// time without being charged.

const wasiModule = "wasi_snapshot_preview1"

const (
	errnoOK      = 0
	errnoBadFile = 8
	errnoFault   = 21
	errnoInvalid = 28
	errnoNoSys   = 52

	stdout, stderr = 1, 2
	clockRealtime  = 0

	maxVectors       = 1024
	maxSubscriptions = 64
	randomChunk      = 64 << 10
)

var wasiImports = map[string]hostFunction{
	"args_sizes_get":    {"ii:i", hostCall.nothingToGet},
	"environ_sizes_get": {"ii:i", hostCall.nothingToGet},
	"args_get":          {"ii:i", succeed},
	"environ_get":       {"ii:i", succeed},
	"sched_yield":       {":i", succeed},
	"clock_res_get":     {"ii:i", hostCall.clockResolution},
	"clock_time_get":    {"iIi:i", hostCall.clockTime},
	"random_get":        {"ii:i", hostCall.random},
	"fd_write":          {"iiii:i", hostCall.write},
	"fd_fdstat_get":     {"ii:i", hostCall.describeFile},
	"poll_oneoff":       {"iiii:i", hostCall.poll},
	"proc_exit":         {"i:", func(c hostCall) error { return fmt.Errorf("it exited with status %d", c.arg(0)) }},
}

// refuseWASI returns a stub that fails, as for files and sockets, of which a
// guest has none.
func refuseWASI(name string) func(hostCall) error {
	errno := int32(errnoNoSys)
	socket := strings.HasPrefix(name, "sock_")
	if strings.HasPrefix(name, "fd_") || strings.HasPrefix(name, "path_") || socket {
		errno = errnoBadFile
	}
	return func(c hostCall) error {
		if socket {
			c.noteNetworkUse()
		}
		c.result(errno)
		return nil
	}
}

func succeed(c hostCall) error { return c.answer(true) }

// answer returns success to the guest, or EFAULT if it passed a bad pointer.
func (c hostCall) answer(inMemory bool) error {
	c.result(errnoOK)
	if !inMemory {
		c.result(errnoFault)
	}
	return nil
}

func (c hostCall) nothingToGet() error {
	return c.answer(c.memory.WriteUint32Le(c.arg(0), 0) && c.memory.WriteUint32Le(c.arg(1), 0))
}

func (c hostCall) clockResolution() error {
	return c.answer(c.memory.WriteUint64Le(c.arg(1), uint64(time.Microsecond)))
}

// started is the origin of the monotonic clock. It is in the past, since Go's
// runtime treats a reading of zero as an error.
var started = time.Now().Add(-time.Second)

func clock(id uint32) time.Duration {
	if id == clockRealtime {
		return time.Duration(time.Now().UnixNano())
	}
	return time.Since(started)
}

func (c hostCall) clockTime() error {
	return c.answer(c.memory.WriteUint64Le(c.arg(2), uint64(clock(c.arg(0)))))
}

func (c hostCall) random() error {
	b, ok := c.memory.Read(c.arg(0), c.arg(1))
	for ; len(b) > 0; b = b[min(len(b), randomChunk):] {
		rand.Read(b[:min(len(b), randomChunk)])
		if !c.budget.charge() {
			return c.timeLimitError()
		}
	}
	return c.answer(ok)
}

func (c hostCall) describeFile() error {
	const statSize, characterDevice = 24, 2
	if c.arg(0) > stderr {
		c.result(errnoBadFile)
		return nil
	}
	return c.answer(c.memory.Write(c.arg(1), append([]byte{characterDevice}, make([]byte, statSize-1)...)))
}

func (c hostCall) write() error {
	fd, count := c.arg(0), min(c.arg(2), maxVectors)
	if fd != stdout && fd != stderr {
		c.result(errnoBadFile)
		return nil
	}
	vectors, ok := c.memory.Read(c.arg(1), 8*count)
	written := uint32(0)
	// A short write is allowed, and bounds the work of one call.
	for ; ok && len(vectors) > 0 && written < maxLogLine*logBurst; vectors = vectors[8:] {
		var b []byte
		if b, ok = c.memory.Read(le.Uint32(vectors), le.Uint32(vectors[4:])); ok {
			b = b[:min(len(b), maxLogLine*logBurst)]
			c.console.write(c.instance, fd, b)
			written += uint32(len(b))
		}
	}
	return c.answer(ok && c.memory.WriteUint32Le(c.arg(3), written))
}

// poll sleeps until the earliest clock subscription is due. Any other kind of
// subscription fails at once.
func (c hostCall) poll() error {
	const subscriptionSize, eventSize, absolute = 48, 32, 1
	count := c.arg(2)
	if count == 0 || count > maxSubscriptions {
		c.result(errnoInvalid)
		return nil
	}
	subscriptions, ok := c.memory.Read(c.arg(0), count*subscriptionSize)
	if !ok {
		return c.answer(false)
	}
	event, soonest := make([]byte, eventSize), time.Duration(math.MaxInt64)
	for s := subscriptions; len(s) > 0; s = s[subscriptionSize:] {
		wait, errno := time.Duration(min(le.Uint64(s[24:]), math.MaxInt64-1)), uint16(errnoOK)
		if kind := s[8]; kind != 0 {
			wait, errno = 0, errnoBadFile
		} else if le.Uint16(s[40:])&absolute != 0 {
			wait = max(wait-clock(le.Uint32(s[16:])), 0)
		}
		if wait < soonest {
			soonest, event[10] = wait, s[8]
			copy(event, s[:8])
			le.PutUint16(event[8:], errno)
		}
	}
	if !c.budget.sleep(soonest) {
		return errors.New("it tried to sleep past its time limit of " + c.budget.limit.String())
	}
	return c.answer(c.memory.Write(c.arg(1), event) && c.memory.WriteUint32Le(c.arg(3), 1))
}
