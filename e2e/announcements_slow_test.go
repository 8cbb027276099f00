//go:build slow

package e2e

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAnAnnouncementIsRecognisedInWhatAnRTSPPlayerRecords(t *testing.T) {
	parallel(t)
	const words = "the next train to london is running late"
	for name, c := range map[string]struct {
		sound string
		say   []string
	}{
		"over a programme": {"-f lavfi -i anoisesrc=a=0.01:c=brown:d=4:seed=1 -c:a wmav2", []string{words}},
		"with no sound":    {"", []string{"--ssml", "<speak>the next train to <emphasis>london</emphasis> is running late</speak>"}},
	} {
		t.Run(name, func(t *testing.T) {
			needsSpeech(t)
			s := serveNative(t, announcing)
			s.loop(t, testkit.Make(t, stillPicture+"4 "+c.sound+" -c:v wmv2 -packet_size 200"), "live")
			recording := record(t, s, "live")
			if out, err := s.say(t, append([]string{"--wait", "live"}, c.say...)...); err != nil || out != "announcement 1: done\n" {
				t.Fatalf("say gave %v: %s", err, out)
			}
			s.post(t, "/api/points/live/captions", `{"text": "over and out"}`)
			recording.awaitCaptions(t, words+" over and out")
			_ = recording.interrupt(t) // ffmpeg takes that for a failure
			if heard := recognize(t, recording.path, span{speechOnsets(t, recording.path)[0] - 300*time.Millisecond, 4 * time.Second}); heard != words {
				t.Errorf("the recording says %q", heard)
			}
		})
	}
}
