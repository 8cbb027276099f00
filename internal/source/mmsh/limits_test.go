package mmsh

import (
	"fmt"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAPlaylistIsFollowedUpToEachLimit(t *testing.T) {
	const live = `<entry><ref href="live"/></entry>`
	one := func(entries string) map[string]string {
		return map[string]string{"/1.asx": "<asx>" + entries + "</asx>"}
	}
	for want, documents := range map[string]func(over int) map[string]string{
		"nested more than 10 deep": func(over int) map[string]string {
			lists := map[string]string{fmt.Sprintf("/%d.asx", 10+over): "<asx>" + live + "</asx>"}
			for i := 1; i < 10+over; i++ {
				lists[fmt.Sprintf("/%d.asx", i)] = fmt.Sprintf(`<asx><entryref href="%d.asx"/></asx>`, i+1)
			}
			return lists
		},
		"200 references": func(over int) map[string]string { return one(strings.Repeat(live, 200+over)) },
		"256 KiB": func(over int) map[string]string {
			return one(live + strings.Repeat(" ", 256<<10-1-len("<asx></asx>"+live)+over))
		},
		"404": func(over int) map[string]string { // The round ends with the 50th failure.
			return one(strings.Repeat(`<entry><ref href="gone"/></entry>`, 49+over) + live)
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			within := play(t, "http://"+site(t, documents(0), nil)+"/1.asx")
			testkit.Eventually(t, "the stream plays", func() bool {
				formats, _ := within.Seen()
				return len(formats) > 0
			})
			beyond := play(t, "http://"+site(t, documents(1), nil)+"/1.asx")
			beyond.Errors.Await(t, want)
			if formats, _ := beyond.Seen(); len(formats) > 0 {
				t.Error("the stream was played")
			}
		})
	}
}
