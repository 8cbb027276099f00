package transcode

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

func TestAnEngineIsNotBlamedForASuspensionOfTheServer(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		awake.Start() // as the transcoder's streams do
		w := watchdog{first: time.Now(), outputDue: time.Now().Add(2*time.Second - hungAfter)}
		testkit.Suspend(t, 2500*time.Millisecond)
		if err := w.check(); err != nil {
			t.Error(err)
		}
	})
}
