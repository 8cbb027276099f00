package plugins

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	isCue = `(i32.eq (i32.load8_u offset=28 (local.get $p)) (i32.const 4))`
	// logsData logs the packet's data.
	logsData = `(call $log (i32.const 1) (i32.load offset=16 (local.get $p)) (i32.load offset=20 (local.get $p)))`
	// emitsHello emits a cue, at one hour.
	emitsHello = `(i64.store (i32.const 200) (i64.const 3600000000000)) (i32.store (i32.const 216) (i32.const 16))
		(i32.store (i32.const 220) (i32.const 5)) (i32.store8 (i32.const 228) (i32.const 4)) (call $emit (i32.const 200))`
)

func wantsOf(stage Stage, k kinds) uint32 { return uint32(k)<<8 | uint32(stage) }

func TestWhichPluginsGetCues(t *testing.T) {
	for _, c := range []struct {
		stage Stage
		kinds kinds
		gets  bool
	}{
		{Picture, kindVideo | kindText, true}, {Picture, allKinds, true}, {Picture, kindText, true}, {Picture, kindVideo, false},
		{PCM, kindAudio | kindText, true}, {PCM, kindAudio, false}, {PCM, allKinds, false}, {Output, allKinds, false},
	} {
		looks := `(if ` + isCue + ` (then ` + logsData + `
			(call $metric (i32.const 16) (i32.const 5) (i32.const 1) (f64.convert_i64_s (i64.add (i64.load (local.get $p)) (i64.load offset=8 (local.get $p)))))
			(return (i32.const 99))))`
		r := newRig(t, c.stage, Spec{Path: guest{wants: wantsOf(c.stage, c.kinds), packet: looks}.file(t), OnError: Drop})
		r.Cue(700, 42, "Grüße")
		passed := ""
		if c.stage == Picture {
			passed = r.show(t, "a")
		} else {
			r.send(audioTrack, "a")
		}
		r.Close()
		s := r.Status()[0]
		got := strings.Contains(r.log.String(), "Grüße") && s.Metrics[0].Value == 742
		if passed += r.out.data(audioTrack); got != c.gets || passed != "a" || s.Err != nil || r.cues.data(cueTrack) != "" {
			t.Errorf("%v of %v: it got the cue: %v; %q passed; the error is %v", c.kinds, c.stage, got, passed, s.Err)
		}
	}
}

// echo is a sink that shows cues to the plugins again, as a point does.
type echo struct {
	discard
	set *Set
}

func (e echo) Publish(cues ...*bridge.Packet) {
	for _, cue := range cues {
		e.set.Cue(cue.Time, cue.Duration, string(cue.Data))
	}
}

func TestAPluginCannotAnswerItsOwnCues(t *testing.T) {
	r := newRig(t, Picture, Spec{Path: guest{wants: wantsOf(Picture, kindVideo|kindText), packet: emitsHello + emitsHello}.file(t)})
	r.Filter(Text, echo{set: r.Set})
	if got := r.show(t, "abcdefghij"); got != "abcdefghij" || r.Status()[0].Cues != 20 {
		t.Errorf("got %q, and the status %+v", got, r.Status()[0])
	}
	if n := strings.Count(r.log.String(), "emits while it looks at a cue"); n != 1 {
		t.Errorf("the author is warned %d times", n)
	}
}

func TestOnlyTheLatestCuesWait(t *testing.T) {
	var inbox cueInbox
	for i := range maxWaitingCues + 3 {
		inbox.add(&bridge.Packet{Time: time.Second, Data: []byte(strconv.Itoa(i))})
	}
	if got := inbox.take(); len(got) != maxWaitingCues || string(got[0].Data) != "3" || len(inbox.take()) != 0 {
		t.Errorf("%d wait, from %q", len(got), got[0].Data)
	}
}

func TestACueFromTheLastFlushPassesTheTextPlugins(t *testing.T) {
	r := newRig(t, Picture,
		Spec{Path: guest{wants: wantsOf(Text, kindText), packet: marks('j')}.file(t)},
		Spec{Path: guest{wants: wantsPictures, flush: emitsHello}.file(t)})
	r.show(t, "a")
	r.Close()
	if got := r.cues.data(cueTrack); got != "jello" {
		t.Errorf("got %q", got)
	}
}
