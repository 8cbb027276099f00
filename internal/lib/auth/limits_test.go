package auth

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestANonceWaitsFiveMinutesForItsFirstUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(testUsers, nil)
		early, late := newChallenge(t, g), newChallenge(t, g)
		time.Sleep(5*time.Minute - time.Millisecond)
		admitted(t, g, signed(t, early, "/live", 1))
		time.Sleep(2 * time.Millisecond)
		challenged(t, g, signed(t, late, "/live", 1), "expired")
	})
}

func TestAnNTLMChallengeIsGoodFor30Seconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(windowsUsers, nil)
		answerAfter := func(delay time.Duration) bridge.Request {
			defer time.Sleep(delay)
			return tokenRequest("NTLM", answerNTLM(t, g, "NTLM", "Password"))
		}
		admitted(t, g, answerAfter(30*time.Second))
		challenged(t, g, answerAfter(30*time.Second+1), "has expired")
	})
}
