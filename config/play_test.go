package config

import (
	"strings"
	"testing"
	"time"
)

func TestPlayCapsAreReadAndBounded(t *testing.T) {
	c := loadText(t, "play: {session_timeout: 2m, fast_start: 0, fast_start_bitrate: 3.5M, max_speed: 1}")
	if want := (Play{2 * time.Minute, 0, 3_500_000, 1}); c.Play != want {
		t.Errorf("got %+v, want %+v", c.Play, want)
	}
	for key, value := range map[string]string{"session_timeout": "9s", "fast_start": "-1s", "fast_start_bitrate": "1k", "max_speed": "0"} {
		_, err := Load(Options{File: writeFile(t, "play: {"+key+": "+value+"}")})
		if err == nil || !strings.Contains(err.Error(), "play."+key) {
			t.Errorf("%s: %s gave %v", key, value, err)
		}
	}
}
