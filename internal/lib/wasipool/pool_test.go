package wasipool

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

func newPool(t *testing.T, command string) *Pool {
	t.Parallel()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	p := New(self, []string{command}, func(owner string) { t.Log("isolated", owner) })
	p.timeouts.answer = time.Minute // a busy machine must not count as a fault
	t.Cleanup(p.Close)
	return p
}

// echoer is an instance of the test program.
type echoer struct {
	*subprocess.Process
	t    *testing.T
	stop context.CancelFunc
}

func start(t *testing.T, p *Pool, owner string) echoer {
	t.Helper()
	ctx, stop := context.WithCancel(testkit.Context(t))
	t.Cleanup(stop)
	process, err := p.Start(ctx, owner, nil)
	if err != nil {
		t.Fatal(err)
	}
	e := echoer{process, t, stop}
	e.echo('.')
	return e
}

func (e echoer) echo(b byte) {
	e.t.Helper()
	got := []byte{b}
	_, err := e.Input.Write(got)
	if err == nil {
		_, err = io.ReadFull(e.Output, got)
	}
	if err != nil || got[0] != b {
		e.t.Fatalf("echoing %q gave %q and %v", b, got, err)
	}
}

func TestInstancesShareAWorkerUpToALimit(t *testing.T) {
	p := newPool(t, workerCommand)
	first := start(t, p, "a")
	for i := 1; i <= maxInstances; i++ {
		if e := start(t, p, "b"); (e.PID == first.PID) != (i < maxInstances) {
			t.Errorf("instance %d is in process %d, and the first in %d", i, e.PID, first.PID)
		}
	}
	first.Input.Close()
	if rest, err := io.ReadAll(first.Output); len(rest) > 0 || err != nil || first.Wait() != nil {
		t.Errorf("at the end of its input it gave %q and %v, and ended with %v", rest, err, first.Wait())
	}
}

func TestAFailingInstanceEndsAlone(t *testing.T) {
	p := newPool(t, workerCommand)
	bystander := start(t, p, "a")
	for fault, want := range map[byte]string{trap: "wasm error: unreachable", hog: fmt.Sprint("exit status ", maxPages), quit: "exit status 3: q"} {
		e := start(t, p, "b")
		e.echo(fault)
		if err := e.Wait(); err == nil || !strings.HasSuffix(err.Error(), want) || e.PID != bystander.PID {
			t.Errorf("%q in process %d gave %v, want %s", fault, e.PID, err, want)
		}
		bystander.echo('.')
	}
}

func TestAnInstanceThatWaitsForAPipeStopsAlone(t *testing.T) {
	p := newPool(t, workerCommand)
	bystander, reading, writing := start(t, p, "a"), start(t, p, "b"), start(t, p, "b")
	flooded := make(chan error)
	go func() {
		_, err := writing.Input.Write(make([]byte, 4<<20))
		flooded <- err
	}()
	for _, e := range []echoer{reading, writing} {
		e.stop()
		if err := e.Wait(); errors.Is(err, errAbandoned) || errors.Is(err, ErrInterrupted) {
			t.Errorf("it ended with %v", err)
		}
	}
	if <-flooded == nil {
		t.Error("a stopped instance took all of its input")
	}
	bystander.echo('.')
}

func TestAnIdleWorkerStopsAndAnotherStartsWhenNeeded(t *testing.T) {
	p := newPool(t, workerCommand)
	p.timeouts.idle = time.Millisecond
	first := start(t, p, "a")
	first.stop()
	testkit.Eventually(t, "the worker has gone", func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return len(p.workers) == 0
	})
	if next := start(t, p, "a"); next.PID == first.PID {
		t.Error("the worker is the same")
	}
}

func TestAWorkerThatCannotLoadSaysWhy(t *testing.T) {
	_, err := newPool(t, brokenCommand).Start(t.Context(), "a", nil)
	if err == nil || err.Error() != "exit status 1: out of cheese" {
		t.Errorf("got %v", err)
	}
}

func TestAnOwnerThatKeepsCrashingWorkersEndsUpAlone(t *testing.T) {
	p := newPool(t, workerCommand)
	crashes := 0
	for ; crashes < 10; crashes++ {
		if p.isolates("c") {
			break
		}
		var bystanders []echoer
		for _, owner := range []string{"a", "b", "d"} {
			bystanders = append(bystanders, start(t, p, owner))
		}
		culprit := start(t, p, "c")
		culprit.echo(crash)
		for _, e := range append(bystanders, culprit) {
			if e.PID != culprit.PID {
				e.echo('.')
				e.stop()
				_ = e.Wait()
			} else if err := e.Wait(); !errors.Is(err, ErrInterrupted) || !strings.Contains(err.Error(), "exit status 2") {
				t.Fatalf("an instance ended with %v", err)
			}
		}
	}
	if crashes != 4 { // one by chance, two to halve four owners, and one alone
		t.Errorf("it took %d crashes to isolate their cause", crashes)
	}
}

func (p *Pool) isolates(owner string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, shares := p.owners.groupOf(owner)
	return !shares
}

func TestAnOwnerThatWasOnlySlowToStopMayShareAgain(t *testing.T) {
	var q quarantine
	q.suspect("a")
	if _, shares := q.groupOf("a"); shares {
		t.Error("a suspect may share a worker")
	}
	q.judge("a", false)
	if _, shares := q.groupOf("a"); !shares {
		t.Error("it is still isolated")
	}
}

func TestAFullQuarantineStartsAgain(t *testing.T) {
	q := quarantine{onIsolated: func(string) {}}
	for i := range maxQuarantined + 1 {
		if len(q.groups) != i {
			t.Fatalf("it holds %d of %d owners", len(q.groups), i)
		}
		q.move(fmt.Sprint(i), isolated)
	}
	if _, shares := q.groupOf("0"); !shares || len(q.groups) != 1 {
		t.Errorf("it still holds %d owners", len(q.groups))
	}
}
