package sdp

import (
	"strings"
	"testing"
)

func TestADescriptionIsTakenUpToEachLimit(t *testing.T) {
	const start, section = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n", "m=audio 4000 RTP/AVP 0\r\n"
	for over := range 2 {
		for limit, text := range map[string]string{
			"16 media": start + strings.Repeat(section, 16+over),
			"16 KiB":   start + section + "a=" + strings.Repeat("a", 16<<10+over-len(start+section)-4) + "\r\n",
		} {
			if _, err := Parse([]byte(text)); (err == nil) != (over == 0) || err != nil && !strings.Contains(err.Error(), limit) {
				t.Errorf("%d over %s gives %v", over, limit, err)
			}
		}
	}
}
