package server

import (
	"testing"

	"github.com/wmbridge/wmbridge/config"
)

func TestSettingsAreJudgedWithThePortsThatAreOpen(t *testing.T) {
	running, edited := config.Default(), config.Default()
	running.Listen.Host, running.Users = "0.0.0.0", []config.User{{Name: "a", Password: "b", Can: []config.Right{config.RightPush}}}
	if held := holdBack(edited, running); len(held) != 1 || held[0] != "listen" || edited.Validate() == nil {
		t.Errorf("%q are held back, and a push from anywhere needs no login", held)
	}
}
