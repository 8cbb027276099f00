package announcer

import (
	"strings"
	"testing"
)

func TestAnAnnouncementHas4KiBOfTextOr32OfSSML(t *testing.T) {
	for over := range 2 {
		_, plain := Plain(strings.Repeat("a", 4<<10+over))
		_, ssml := SSML("<speak>" + strings.Repeat("a", 32<<10-len("<speak></speak>")+over) + "</speak>")
		if (plain != nil) != (over > 0) || (ssml != nil) != (over > 0) {
			t.Errorf("%d bytes over: text gets %v, and SSML %v", over, plain, ssml)
		}
	}
}
