package msrp

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

// pipes is a listener on a wildcard address, in memory.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error {
	close(p)
	return nil
}

func (pipes) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero, Port: 2855} }

func bubble(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) { test(t, newRig(t, make(pipes))) })
}

func (r *rig) post(description string) string {
	r.t.Helper()
	answer, err := r.Answer(pointTitle, description, module.Operator{Host: "server.example"})
	check(r.t, err)
	return answer
}

func (r *rig) connect(answer string) *msrptest.Peer {
	ours, theirs := net.Pipe()
	r.opts.TCP.(pipes) <- ours
	return msrptest.New(r.t, theirs, msrptest.Path(r.t, answer))
}

func (r *rig) wantMembers(n int) {
	r.t.Helper()
	if synctest.Wait(); len(r.participantsOf(pointTitle)) != n {
		r.t.Fatalf("there are %d participants, want %d", len(r.participantsOf(pointTitle)), n)
	}
}

func TestAnAdminsSessionHasAllRightsAndItsOffersAreKnownByTheirOrigin(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		r.setUsers("play+caption")
		answer := r.post(offer(1))
		contains(t, answer, "a=path:msrp://server.example:2855/", "a=sendrecv")
		check(t, r.cue("early"))
		peer := r.connect(answer).Touch("200")
		peer.Take("early")
		peer.Expect(peer.Send("/say hello"), "200")
		peer.Take("[hello]")
		contains(t, r.post(offer(1)), answer)
		contains(t, r.post(offer(2, "inactive")), peer.To, "a=inactive")
		check(t, r.cue("on hold"))
		r.wantMembers(1)
		r.post(offer(3))
		check(t, r.cue("back"))
		peer.Take("back")
		r.post(msrptest.Offer("peer", 1, "msrp://peer.invalid:9/another;tcp"))
		r.wantMembers(2)
	})
}

func TestASessionThatIsNeverConnectedEndsAndSuchAreCapped(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		var answer string
		for i := range maxWaiting {
			answer = r.post(msrptest.Offer(fmt.Sprint(i), 1, msrptest.URI))
		}
		if _, err := r.Answer(pointTitle, offer(1), module.Operator{Host: "a"}); !errors.Is(err, ErrFull) || len(r.Players(pointTitle)) > 0 {
			t.Fatalf("one more gives %v, and %d are listed", err, len(r.Players(pointTitle)))
		}
		time.Sleep(connectTimeout)
		r.wantMembers(0)
		r.connect(answer).Touch("481")
		r.post(offer(1))
	})
}

func TestAtTheLimitASessionWithoutAConnectionMakesRoom(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		post := func(host byte, origin int) (string, error) {
			peer := bridge.Peer{Address: netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, host}), 1)}
			return r.Answer(pointTitle, msrptest.Offer(fmt.Sprint(origin), 1, msrptest.URI), module.Operator{Peer: peer, Host: "a"})
		}
		r.count = maxSessions - 4 // as if those were connected
		var answers []string
		for i := range 4 {
			answer, err := post(1, i)
			check(t, err)
			answers = append(answers, answer)
		}
		connected := r.connect(answers[0]).Touch("200")
		synctest.Wait()
		if _, err := post(1, 4); !errors.Is(err, ErrFull) {
			t.Errorf("one more from the same address gives %v", err)
		}
		_, err := post(2, 5)
		check(t, err)
		synctest.Wait()
		r.connect(answers[1]).Touch("481")
		r.connect(answers[2]).Touch("200")
		connected.Touch("200")
	})
}

func TestALostConnectionNeedsANewOfferAndThenLosesNoCue(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		first := r.post(offer(1))
		r.connect(first).Touch("200").Close()
		time.Sleep(renewTimeout / 2)
		check(t, r.cue("meanwhile"))
		r.connect(first).Touch("481")
		peer := r.connect(r.post(offer(2))).Touch("200")
		peer.Take("meanwhile")
		peer.Close()
		time.Sleep(renewTimeout)
		r.wantMembers(0)
	})
}

func TestASilentPeerDelaysNobodyAndIsDroppedAfter30Seconds(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		silent := r.connect(r.post(offer(1))).Touch("200")
		good := r.connect(r.post(msrptest.Offer("good", 1, msrptest.URI))).Touch("200")
		start := time.Now()
		for i := range 2 * msrp.MaxUnsettled {
			check(t, r.cue(fmt.Sprint(i)))
			if good.Take(fmt.Sprint(i)); i < msrp.MaxUnsettled {
				silent.Next()
			}
		}
		if time.Since(start) != 0 {
			t.Errorf("the cues took %v", time.Since(start))
		}
		if silent.ExpectClosed(); time.Since(start) != 30*time.Second {
			t.Errorf("it was dropped after %v", time.Since(start))
		}
		synctest.Wait()
		contains(t, r.log.String(), "has not answered within 30 s")
		good.Touch("200")
	})
}

func TestASlowPeerSkipsAndARefusedCueIsLogged(t *testing.T) {
	bubble(t, func(t *testing.T, r *rig) {
		peer := r.connect(r.post(offer(1))).Touch("200")
		for i := range 600 {
			check(t, r.cue(fmt.Sprint(i)))
			synctest.Wait()
		}
		for f := peer.Next(); f.Body != "599"; f = peer.Next() {
			peer.Answer(f, "403 busy")
		}
		synctest.Wait()
		if players := r.Players(pointTitle); len(players) != 1 || players[0].Skips != 1 {
			t.Errorf("the players are %v", players)
		}
		contains(t, r.log.String(), "has missed cues", "403 busy")
	})
}

func TestATLSAnswerNamesAHostOfTheCertificate(t *testing.T) {
	leaf := &x509.Certificate{DNSNames: []string{"*.example.com", "example.com"}, IPAddresses: []net.IP{net.IPv4(192, 0, 2, 1)}}
	for hosts, want := range map[string]string{"a.example.com 192.0.2.1": "192.0.2.1", "a.example.com 192.0.2.2": "a.example.com", "other 192.0.2.2": "example.com"} {
		if asked, bound, _ := strings.Cut(hosts, " "); certified(leaf, asked, bound) != want {
			t.Errorf("%s gives %s", hosts, certified(leaf, asked, bound))
		}
	}
}
