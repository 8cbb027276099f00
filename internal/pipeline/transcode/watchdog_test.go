package transcode

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAnEngineIsNotBlamedForASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		w := watchdog{first: time.Now(), outputDue: time.Now().Add(2*time.Second - hungAfter)}
		testkit.Suspend(t, 2500*time.Millisecond)
		if err := w.check(); err != nil {
			t.Error(err)
		}
	})
}
