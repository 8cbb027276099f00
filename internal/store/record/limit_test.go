//go:build linux || darwin

package record

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// A limit on the size of files is as near to a full disk as a test gets without a file
// system of its own: the kernel cuts one write short, and refuses the next. It holds
// for a whole process, so the test runs again in a child.
func TestAWriteThatTheKernelRefusesStopsOnlyTheRecording(t *testing.T) {
	const inChild = "RECORD_TEST_LIMITED"
	if os.Getenv(inChild) == "" {
		t.Parallel()
		child := exec.CommandContext(testkit.Context(t), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), inChild+"=1")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	c, log := madeUp(9*time.Second, lane{gop: 10}, lane{}), testkit.NewLog(t)
	opts := Options{Dir: t.TempDir(), Logger: log.Logger()}
	var usual syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 30001, Max: usual.Max}))
	s, r := c.start(opts, realDisk)
	player, err := s.Subscribe(bridge.ReaderOptions{MaxLag: time.Minute})
	check(t, err)
	defer player.Close()
	publish(s, c.frames[:90])
	testkit.Eventually(t, "it stops", func() bool { return errors.Is(r.Status().Err, syscall.EFBIG) })
	log.Await(t, `level=ERROR msg="recording stopped; the stream goes on"`)
	publish(s, c.frames[90:])
	for played := 0; played < len(c.frames); {
		batch, err := player.Read(testkit.Context(t))
		check(t, err)
		played += len(batch.Packets)
	}
	r.Close()

	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
	Recover(opts.Dir, nil)
	got := wantFinished(t, filesOf(opts)[0])
	if wantPrefix(t, c, got.frames); got.header.File.Size < 30001-uint64(got.header.File.PacketSize) {
		t.Errorf("of 30001 bytes, %d are left", got.header.File.Size)
	}
}
