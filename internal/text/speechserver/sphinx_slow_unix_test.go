//go:build slow && unix

package speechserver

import (
	"syscall"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
)

func TestAKilledDecoderLosesNoUtterance(t *testing.T) {
	s, clip := realSphinx(t), speechtest.LibriVox(t)[4]
	if err := syscall.Kill(s.idle[0].process.PID, syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	if got := hear(t, s, recorded(t, clip)); speechtest.WordErrorRate(got, clip.Text) > 0.5 {
		t.Errorf("heard %q, want %q", got, clip.Text)
	}
}
