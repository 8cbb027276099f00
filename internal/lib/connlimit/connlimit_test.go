package connlimit

import (
	"crypto/tls"
	"io"
	"net"
	"slices"
	"syscall"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// rig is a listener under a limit.
type rig struct {
	*testing.T
	*Limit
	log      *testkit.Log
	address  string
	accepted chan net.Conn
	failures chan error // for Accept to give, once it has a connection
}

// failing drops a connection and fails, if there is a failure in store.
type failing struct {
	net.Listener
	failures chan error
}

func (l failing) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	select {
	case err = <-l.failures:
		c.Close()
	default:
	}
	return c, err
}

func newRig(t *testing.T, limit int) *rig {
	inner, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, log: testkit.NewLog(t), address: inner.Addr().String(), accepted: make(chan net.Conn), failures: make(chan error, 1)}
	r.Limit = New(limit, "raise it", r.log.Logger())
	l := r.Listener(failing{inner, r.failures}, "full")
	go func() {
		defer close(r.accepted)
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			r.accepted <- conn
		}
	}()
	t.Cleanup(func() {
		l.Close()
		<-r.accepted
	})
	return r
}

// admit returns the server's end of a new connection from 127.0.0.host.
func (r *rig) admit(host byte) net.Conn {
	testkit.DialFrom(r, host, r.address)
	c := <-r.accepted
	r.Cleanup(func() { c.Close() })
	return c
}

func (r *rig) requireRefusal() {
	r.Helper()
	if text, err := io.ReadAll(testkit.DialFrom(r, 1, r.address)); err != nil || string(text) != "full" {
		r.Errorf("a connection too many got %q and %v", text, err)
	}
}

// requireOpen checks that of all, only those at the indexes are open.
func (r *rig) requireOpen(all []net.Conn, want ...int) {
	r.Helper()
	var open []int
	for i, c := range all {
		if _, err := c.Write([]byte{0}); err == nil {
			open = append(open, i)
		}
	}
	if !slices.Equal(open, want) {
		r.Fatalf("%v are open, want %v", open, want)
	}
}

func TestAConnectionBeyondTheLimitIsRefusedUntilOneCloses(t *testing.T) {
	r := newRig(t, 1)
	first := r.admit(1)
	Hold(first)
	r.requireRefusal()
	r.log.Await(t, "raise it")
	first.Close()
	first.Close() // frees no second place
	Hold(tls.Server(r.admit(1), nil))
	r.requireRefusal()
}

func TestTheOldestSpareConnectionOfTheAddressWithMostMakesRoom(t *testing.T) {
	r := newRig(t, 5)
	all := []net.Conn{r.admit(1), r.admit(2), r.admit(2), r.admit(2), r.admit(2)}
	release := Hold(all[1])
	Hold(all[2])() // it has been of use since
	r.requireOpen(all, 0, 1, 2, 3, 4)
	all = append(all, r.admit(2))
	r.requireOpen(all, 0, 1, 2, 4, 5)
	all = append(all, r.admit(3), r.admit(2))
	r.requireOpen(all, 0, 1, 5, 6, 7)
	r.log.Await(t, `to make room" address=127.0.0.2`)

	release()
	release()
	all = append(all, r.admit(2), r.admit(2), r.admit(2))
	r.requireOpen(all, 0, 6, 8, 9, 10)
}

func TestATiedConnectionIsHeldWithItsLeaderUntilItIsReplaced(t *testing.T) {
	r := newRig(t, 3)
	all := []net.Conn{r.admit(1), r.admit(1), r.admit(1)}
	HoldWith(all[0], all[1])
	release := Hold(all[0])
	all = append(all, r.admit(1))
	r.requireOpen(all, 0, 1, 3)
	HoldWith(all[0], all[3])
	all = append(all, r.admit(1))
	r.requireOpen(all, 0, 3, 4)
	Hold(all[4])
	r.requireRefusal()
	release()
	all = append(all, r.admit(1), r.admit(1))
	r.requireOpen(all, 4, 5, 6)
}

func TestALowerLimitClosesNothingForANewcomerThatStillWouldNotFit(t *testing.T) {
	r := newRig(t, 4)
	all := []net.Conn{r.admit(1), r.admit(1), r.admit(1), r.admit(1)}
	Hold(all[0])
	r.Set(1, "")
	r.requireRefusal()
	r.requireOpen(all, 0, 1, 2, 3)
	r.Set(2, "")
	r.requireOpen(append(all, r.admit(1)), 0, 4)
}

func TestWantOfDescriptorsMakesRoomToo(t *testing.T) {
	r := newRig(t, 10)
	all := []net.Conn{r.admit(1), r.admit(1), r.admit(1)}
	Hold(all[0])
	r.failures <- &net.OpError{Op: "accept", Err: syscall.EMFILE}
	testkit.DialFrom(t, 1, r.address)
	r.requireOpen(append(all, r.admit(1)), 0, 2, 3)
}
