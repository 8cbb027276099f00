package client

import (
	"errors"
	"net/url"
	"testing"
)

func TestThreeChallengesInARowAreAnswered(t *testing.T) {
	l := Login{User: url.UserPassword("me", "secret")}
	for i, want := range []error{nil, nil, nil, ErrWrong} {
		if err := l.HandleChallenge([]string{"Digest nonce=1, stale=true"}, Direct); !errors.Is(err, want) {
			t.Errorf("challenge %d: got %v, want %v", i+1, err, want)
		}
	}
}
