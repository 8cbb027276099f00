package wmsp_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const takesProfile = "Supported: com.microsoft.wm.startupprofile"

func (a *answer) granted() string {
	var tokens []string
	for _, name := range []string{"AccelBW", "AccelDuration", "BurstBW", "BurstDuration", "Speed"} {
		if value := a.token(name); value != "" {
			tokens = append(tokens, name+"="+value)
		}
	}
	return strings.Join(tokens, ",")
}

func near(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	if (got - want).Abs() > 150*time.Millisecond {
		t.Errorf("%s: got %v, want about %v", what, got, want)
	}
}

func TestFastStartAndSpeedAreGrantedWithinTheRequestAndTheCaps(t *testing.T) {
	const (
		modest = "AccelBW=500000,AccelDuration=4000,BurstBW=600000,BurstDuration=3000,Speed=1.500"
		greedy = "AccelBW=2147483647,AccelDuration=4294967295,BurstBW=4294967295,BurstDuration=99000,Speed=91268.055"
	)
	file := film(t, 0, 1)
	for _, c := range []struct {
		name, agent, asked, want string
		caps                     wmsp.ServerOptions
	}{
		{name: "nothing", agent: newPlayer, asked: "no-cache"},
		{name: "modest", agent: newPlayer, asked: modest, want: modest},
		{name: "greedy", agent: "NSServer/9.0", asked: greedy, want: "AccelBW=10000000,AccelDuration=30000,BurstBW=10000000,BurstDuration=30000,Speed=5.000"},
		{name: "version 8", agent: "NSPlayer/8.0", asked: greedy, want: "AccelBW=1048576,AccelDuration=30000"},
		{name: "version 7", agent: "NSPlayer/7.1", asked: greedy},
		{name: "zeros", agent: newPlayer, asked: "AccelBW=0,AccelDuration=5000,BurstBW=9,BurstDuration=0,Speed=0.5"},
		{name: "nonsense", agent: newPlayer, asked: "AccelBW=-1,AccelDuration=x,Speed=NaN"},
		{"low caps", newPlayer, modest, "AccelBW=200000,AccelDuration=2000,BurstBW=200000,BurstDuration=2000,Speed=1.000",
			wmsp.ServerOptions{FastStart: 2 * time.Second, FastStartBitrate: 200000, MaxSpeed: 1}},
		{"off", newPlayer, modest, "Speed=1.500", wmsp.ServerOptions{FastStart: -1}},
	} {
		bubble(t, c.name, func(t *testing.T) {
			equal(t, "granted", fileStation(t, file, c.caps).get(c.agent, playToken, bothStreams, "Pragma: "+c.asked).granted(), c.want)
		})
	}
}

// A second of the film is about 90,000 bits as it is sent.
func TestFileIsPacedBySendTimeAndByWhatWasGranted(t *testing.T) {
	const ms = time.Millisecond
	file := film(t, 0, 21)
	for _, c := range []struct {
		name, agent, asked string
		caps               wmsp.ServerOptions
		ten, twenty        time.Duration // when those seconds of it arrive
	}{
		{"real time", newPlayer, "no-cache", wmsp.ServerOptions{}, 10000 * ms, 20000 * ms},
		{"after a seek", newPlayer, "stream-time=8000", wmsp.ServerOptions{}, 2000 * ms, 12000 * ms},
		{"speed", newPlayer, "Speed=2.000", wmsp.ServerOptions{}, 5000 * ms, 10000 * ms},
		{"capped speed", newPlayer, "Speed=100", wmsp.ServerOptions{MaxSpeed: 4}, 2500 * ms, 5000 * ms},
		{"accelerated", newPlayer, "AccelBW=450000,AccelDuration=10000", wmsp.ServerOptions{}, 2050 * ms, 12050 * ms},
		{"capped", newPlayer, "AccelBW=9000000,AccelDuration=60000", wmsp.ServerOptions{FastStart: 10 * time.Second, FastStartBitrate: 900000}, 1050 * ms, 11050 * ms},
		{"burst and then accelerated", newPlayer, "BurstBW=900000,BurstDuration=10000,AccelBW=450000,AccelDuration=20000", wmsp.ServerOptions{}, 1000 * ms, 3050 * ms},
		{"accelerated and then speed", newPlayer, "AccelBW=900000,AccelDuration=10000,Speed=2", wmsp.ServerOptions{}, 1000 * ms, 6000 * ms},
		{"slower than the file", newPlayer, "AccelBW=1000,AccelDuration=15000", wmsp.ServerOptions{}, 10000 * ms, 20000 * ms},
		{"an old player's preroll", oldPlayer, "no-cache", wmsp.ServerOptions{}, 7100 * ms, 17100 * ms},
		{"no fast start", oldPlayer, "no-cache", wmsp.ServerOptions{FastStart: -1}, 10000 * ms, 20000 * ms},
	} {
		bubble(t, c.name, func(t *testing.T) {
			start := time.Now()
			a := fileStation(t, file, c.caps).get(c.agent, playToken, bothStreams, "Pragma: "+c.asked)
			a.read("2:V100")
			near(t, "ten seconds", time.Since(start), c.ten)
			a.read("2:V200")
			near(t, "twenty seconds", time.Since(start), c.twenty)
		})
	}
}

func TestFileWaitsForAPlayerThatPausesByNotReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := fileStation(t, film(t, 0, 21), wmsp.ServerOptions{}).get(newPlayer, playToken, bothStreams)
		a.read("2:V20")
		time.Sleep(50 * time.Second)
		start := time.Now()
		a.read("2:V200")
		near(t, "18 s more, with 2 s of arrears", time.Since(start), 15850*time.Millisecond)
		equal(t, "frames", len(a.frames), 401)
	})
}

func TestStartupProfileIsSentOnlyToAClientThatSupportsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fileStation(t, film(t, 0, 10), wmsp.ServerOptions{})
		const fast = "Pragma: stream-time=4000,AccelBW=1000000,AccelDuration=2000"
		// 21 times 1,000 bytes in 2 s. At each rate the first 1,000 are what is missing.
		const want = "Rate=10,12,15,20,30;MaxBytes=1000,1000,1000,1000,1000;Time=0,0,0,0,0;StartTime=7000;LastTime=2000;" +
			"MaxDiffTime=0;MaxDiffSndTime=0;ByteRate=10500,10500,10500,10500,10500;"
		a := s.get(newPlayer, playToken, bothStreams, fast, takesProfile)
		equal(t, "profile", a.field("X-StartupProfile"), want)
		equal(t, "first frame", a.words()[0], "2:V40")
		equal(t, "by the session's last Supported", s.get(newPlayer, playToken, bothStreams, fast, a.session()).field("X-StartupProfile"), want)
		for _, lines := range [][]string{{fast}, {fast, unpredicted}, {takesProfile}} {
			equal(t, fmt.Sprint("profile with ", lines), s.get(newPlayer, append(lines, playToken, bothStreams)...).field("X-StartupProfile"), "")
		}
	})
}

func TestLiveFastStartIsTheBacklogAtTheGrantedBitrate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := offlineStation(t, usualHeader(), nil)
		s.publish("2:KEY " + strings.Repeat("2:"+strings.Repeat("v", 460)+" ", 49) + "1:last") // 2 s, and 200,000 bits
		start := time.Now()
		a := s.get(newPlayer, playToken, bothStreams, takesProfile, "Pragma: AccelBW=400000,AccelDuration=18000,BurstBW=300000,BurstDuration=1000")
		equal(t, "granted", a.granted(), "AccelBW=400000,AccelDuration=2000,BurstBW=300000,BurstDuration=1000")
		equal(t, "profile", strings.Contains(a.field("X-StartupProfile"), ";StartTime=3040;LastTime=2000;MaxDiffTime=2000;MaxDiffSndTime=-40;"), true)
		a.read("1:last")
		near(t, "the backlog", time.Since(start), 500*time.Millisecond)
		equal(t, "granted at a bitrate that can't catch up", s.get(newPlayer, playToken, bothStreams, "Pragma: AccelBW=40000,AccelDuration=18000").granted(), "")
	})
}
