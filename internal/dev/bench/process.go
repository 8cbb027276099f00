package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// timeout bounds every wait.
const timeout = time.Minute

// process is a child whose cost is measured.
type process struct {
	*subprocess.Process
	stop func()
}

func start(ctx context.Context, path string, args ...string) (*process, error) {
	ctx, kill := context.WithCancel(ctx)
	p, err := subprocess.Start(ctx, path, args, nil)
	if err != nil {
		kill()
		return nil, err
	}
	return &process{p, func() {
		kill()
		_ = p.Wait() // the error only says that it was killed
	}}, nil
}

// usage is the CPU time and memory that a process and its children have used.
type usage struct {
	cpu    time.Duration
	memory int // resident bytes, with shared pages counted in each process
}

// usageOf reads the scheduler's exact CPU time, since that in /proc/PID/stat is sampled.
func usageOf(pid int) (u usage) {
	number := func(file string, field int) int {
		b, _ := os.ReadFile(file) // a thread or a child may have gone
		if fields := strings.Fields(string(b)); field < len(fields) {
			n, _ := strconv.Atoi(fields[field])
			return n
		}
		return 0
	}
	u.memory = number(fmt.Sprintf("/proc/%d/statm", pid), 1) * os.Getpagesize()
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", pid))
	for _, thread := range threads {
		u.cpu += time.Duration(number(thread+"/schedstat", 0))
	}
	for _, child := range childrenOf(pid) {
		c := usageOf(child)
		u.cpu, u.memory = u.cpu+c.cpu, u.memory+c.memory
	}
	return u
}

func childrenOf(pid int) (children []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		ids, _ := os.ReadFile(list) // a thread may have gone
		for field := range strings.FieldsSeq(string(ids)) {
			id, _ := strconv.Atoi(field)
			children = append(children, id)
		}
	}
	return children
}

// measure returns how many cores p takes over d, and its memory at the end.
func (p *process) measure(ctx context.Context, d time.Duration) (cores float64, memory int, err error) {
	before, began := usageOf(p.PID), time.Now()
	sleep.For(ctx, d)
	after := usageOf(p.PID)
	if after.cpu == 0 || after.memory == 0 {
		return 0, 0, errors.New("the server has ended, or this system has no /proc/PID/schedstat")
	}
	return (after.cpu - before.cpu).Seconds() / time.Since(began).Seconds(), after.memory, ctx.Err()
}

// freePorts returns the first of n consecutive free ports. That port is even. All are
// below the ephemeral range, so no player can take one before the server does.
func freePorts(n int) (int, error) {
	free := func(port int) bool {
		address := loopback(port)
		l, err := net.Listen("tcp", address)
		if err != nil {
			return false
		}
		defer l.Close()
		c, err := net.ListenPacket("udp", address)
		return err == nil && c.Close() == nil
	}
	for first, port := 20000, 20000; port < 30000; port++ {
		if port >= first && !free(port) {
			first = (port + 2) &^ 1
		} else if port == first+n-1 {
			return first, nil
		}
	}
	return 0, errors.New("there are no free ports")
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// retry calls try until it succeeds.
func retry(ctx context.Context, try func() error) error {
	for deadline := time.Now().Add(timeout); ; sleep.For(ctx, 50*time.Millisecond) {
		if err := try(); err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}
