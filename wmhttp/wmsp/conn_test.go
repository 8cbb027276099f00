//go:build slow

package wmsp_test

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAPlayerOutlastsASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		s := offlineStation(t, usualHeader(), nil)
		a := s.pipe(oldPlayer, playToken, bothStreams)
		a.read("$H")
		s.publish("2:KEY")
		time.Sleep(100 * time.Millisecond) // A pipe has no buffer, so the write now waits.
		testkit.Suspend(t, 16*time.Second)
		equal(t, "body", a.read("2:KEY"), "2:KEY")
	})
}
