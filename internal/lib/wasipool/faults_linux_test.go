package wasipool

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// Fields of /proc/PID/stat, counted from the state.
const (
	statUserTicks = 11
	statResident  = 21
)

func stat(dir string, field int) int {
	text, _ := os.ReadFile(dir + "/stat") // it may have ended
	_, rest, _ := strings.Cut(string(text), ") ")
	if fields := strings.Fields(rest); field < len(fields) {
		n, _ := strconv.Atoi(fields[field])
		return n
	}
	return 0
}

func (e echoer) stat(field int) int { return stat(fmt.Sprint("/proc/", e.PID), field) }

// hang makes the instance spin, and waits until it does.
func (e echoer) hang() {
	before := e.stat(statUserTicks)
	e.echo(spin)
	testkit.Eventually(e.t, "it spins", func() bool { return e.stat(statUserTicks) > before+3 })
}

func (e echoer) residentMB() int { return e.stat(statResident) * os.Getpagesize() >> 20 }

func TestASpinningInstanceStallsNobodyAndIsReplacedWithItsWorker(t *testing.T) {
	p := newPool(t, workerCommand)
	p.timeouts.answer, p.timeouts.stuck = 2*time.Second, time.Millisecond
	bystander, spinner := start(t, p, "a"), start(t, p, "b")
	spinner.hang()
	// A collection is now due, and would never finish.
	bystander.echo(waste)
	for began := time.Now(); time.Since(began) < 3*garbageCheckPeriod/2; time.Sleep(10 * time.Millisecond) {
		bystander.echo('.')
	}
	start(t, p, "c")

	spinner.stop()
	if err := spinner.Wait(); !errors.Is(err, errAbandoned) {
		t.Errorf("the spinner ended with %v", err)
	}
	if _, err := p.Start(t.Context(), "b", nil); !errors.Is(err, ErrIsolated) {
		t.Errorf("its successor got %v", err)
	}
	if err := bystander.Wait(); !errors.Is(err, ErrInterrupted) {
		t.Errorf("the bystander ended with %v", err)
	}
	p.mu.Lock()
	if len(p.workers) != 1 {
		t.Errorf("%d workers stand ready", len(p.workers))
	}
	p.mu.Unlock()
	if !p.isolates("b") || start(t, p, "a").PID == spinner.PID || syscall.Kill(spinner.PID, 0) == nil {
		t.Error("the old worker is still there, or the spinner's owner may share the new one")
	}
}

func TestAFrozenWorkerIsReplacedAndNobodyIsBlamed(t *testing.T) {
	p := newPool(t, workerCommand)
	p.timeouts.answer = time.Second
	bystander, first := start(t, p, "a"), start(t, p, "b")
	if err := syscall.Kill(first.PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "the worker has stopped", func() bool {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", first.PID))
		return !slices.ContainsFunc(threads, func(thread string) bool {
			text, _ := os.ReadFile(thread)
			return !strings.Contains(string(text), ") T ")
		})
	})
	first.stop()
	for _, e := range []echoer{first, bystander} {
		if err := e.Wait(); !errors.Is(err, ErrInterrupted) || !errors.Is(err, errUnresponsive) {
			t.Errorf("an instance ended with %v", err)
		}
	}
	if start(t, p, "a").PID != start(t, p, "b").PID {
		t.Error("the owners no longer share a worker")
	}
}

func TestAWorkerCollectsItsGarbage(t *testing.T) {
	e := start(t, newPool(t, workerCommand), "a")
	before := e.residentMB()
	e.echo(waste)
	e.echo('.')
	testkit.Eventually(t, "the memory is returned", func() bool { return testkit.Race || e.residentMB() < before+32 })
}

// Systems that can't kill a child with its parent depend on this.
func TestAWorkerExitsWhenItsPoolHasGoneEvenIfAnInstanceSpins(t *testing.T) {
	p := newPool(t, workerCommand)
	spinner := start(t, p, "a")
	spinner.hang()
	p.mu.Lock()
	p.workers[0].process.Input.Close()
	p.mu.Unlock()
	if err := spinner.Wait(); !errors.Is(err, ErrInterrupted) || strings.Contains(err.Error(), "killed") {
		t.Errorf("it ended with %v", err)
	}
}
