//go:build slow

package recognize

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestSpeechWithoutPausesIsCutIntoCues(t *testing.T) {
	t.Parallel()
	r := newRoom(t, serve(t, mrcp.ServerOptions{Recognizer: &toneReader{takes: time.Second}}).URL(mrcp.V2), Transcribe("", ""))
	var want []string
	for n := 1; n <= 16; n++ {
		r.play(word(n, 560))
		want = append(want, fmt.Sprint(n))
	}
	r.in.End()
	if cues, text := r.await(t, 16); text != strings.Join(want, " ") || len(cues) < 2 || cues[0].duration > maxUtterance {
		t.Errorf("heard %v", cues)
	}
	r.awaitState(t, mrcppool.Idle)
}
