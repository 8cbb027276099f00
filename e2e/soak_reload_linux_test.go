//go:build slow

package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// change flips switches, and reloads. The switch "mistake" lasts for one reload, which must be refused.
func (s *soak) change(switches ...string) (report admin.Reload) {
	c := s.setup
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range switches {
		c.on[name] = !c.on[name]
	}
	c.write(s)
	body, err := s.api(http.MethodPost, "/api/reload", "")
	if c.on["mistake"] {
		c.on["mistake"] = false
		s.expect(err != nil, "a file with a mistake is refused")
		return report
	}
	s.check(fmt.Sprint("reloading for ", switches), errors.Join(err, json.Unmarshal(body, &report)))
	s.expect(slices.Contains(report.NeedsRestart, "play") == c.on["restart"], "a restart is said to be due just if it is")
	return report
}

func (s *soak) expect(ok bool, what string) {
	if !ok {
		s.check(what, errors.New("it is not so"))
	}
}

// chainSwitches are those that give live a new chain.
var chainSwitches = []string{"transcode", "channels", "plugins", "captions", "announcements", "delay"}

// changeChain reloads once for each switch, with no pause, and waits for the engines.
func (s *soak) changeChain(switches ...string) {
	harms := []harm{livePicture, liveSound}
	if slices.Contains(switches, "channels") {
		harms = append(harms, liveFormat)
	}
	defer s.book.allow(time.Now(), harms...)
	for _, name := range switches {
		s.expect(slices.Equal(s.change(name).Changed, []string{"live"}), "only live changes with "+name)
	}
	s.awaitEngines()
}

func (s *soak) restoreSettings() {
	if on := slices.DeleteFunc(slices.Clone(chainSwitches), func(name string) bool { return !s.setup.isOn(name) }); len(on) > 0 {
		s.changeChain(on...)
	}
	defer s.book.allow(time.Now(), pullRestart, newRecorder)
	for name, on := range s.setup.on {
		if on {
			s.change(name)
		}
	}
	s.awaitLive("pulled")
}

func (s *soak) awaitLive(point string) {
	s.until(point+" is live", func() bool { return s.state(point).State == admin.Live })
}

// reloads returns the changes that cost the players of live and coded nothing.
func (s *soak) reloads() (faults []soakFault) {
	for _, name := range []string{"fallback", "forward", "defaults", "model", "listed", "server", "restart", "mistake"} {
		faults = append(faults, soakFault{"reload: " + name, func(time.Duration) { s.change(name) }})
	}
	for _, name := range []string{"pull", "connect"} {
		faults = append(faults, soakFault{"reload: " + name, func(time.Duration) {
			defer s.book.allow(time.Now(), pullRestart)
			s.change(name)
			s.awaitLive("pulled")
		}})
	}
	faults = append(faults, soakFault{"reload: template", func(length time.Duration) {
		s.change("template")
		time.Sleep(length / 4)
		s.change("template") // with no template, made could not be unlisted and stay
	}}, soakFault{"reload: record", func(time.Duration) {
		defer s.book.allow(time.Now(), newRecorder)
		s.change("record")
	}})
	return append(faults, soakFault{"reload: access", s.changeAccess}, soakFault{"reload: spare", s.changeSpare}, soakFault{"reload: directory", func(time.Duration) {
		s.requireEnd("shelf/long.wmv", func() { s.change("directory") })
	}})
}

func (s *soak) changeAccess(time.Duration) {
	s.change("access")
	c, err := push.Dial(s.ctx, s.url("http", "guest"), push.ClientOptions{Username: "guest", Password: "secret", AutoDestroy: true})
	if s.expect((err == nil) == s.setup.isOn("access"), "the guest may push just while listed"); err == nil {
		header, _ := s.wmv.header.MarshalBinary() // the server would refuse none
		s.check("the guest's push", errors.Join(c.WriteHeader(header), c.Close()))
	}
}

// changeSpare adds a point, gives it a source under its encoder, and takes it out under its player.
func (s *soak) changeSpare(time.Duration) {
	s.change("spare")
	ctx, cancel := context.WithTimeout(s.ctx, recoverWithin)
	defer cancel()
	var wg sync.WaitGroup
	wg.Go(func() {
		_, err := s.newEncoder("spare", s.wmv, push.ClientOptions{}).session(ctx)
		s.expect(err != nil && ctx.Err() == nil, "a new source disconnects the encoder")
	})
	s.awaitLive("spare")
	s.change("source")
	wg.Wait()
	s.awaitLive("spare")
	s.requireEnd("spare", func() { s.change("spare", "source") })
}

// requireEnd checks that a change disconnects a player.
func (s *soak) requireEnd(point string, change func()) {
	ctx, cancel := context.WithTimeout(s.ctx, recoverWithin)
	defer cancel()
	changed := false
	err := s.playMMSH(ctx, point, func(bridge.Kind, time.Duration, []byte) {
		if !changed {
			changed = true
			change()
		}
	})
	s.expect(changed && ctx.Err() == nil, fmt.Sprintf("the player of %s plays and is then disconnected (%v)", point, err))
}
