package scheme_test

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

func TestAHeaderHasAtMost4KiB(t *testing.T) {
	for _, size := range []int{4096, 4097} {
		if _, err := scheme.Parse("Basic " + strings.Repeat("a", size-6)); (err == nil) != (size == 4096) {
			t.Errorf("%d bytes give %v", size, err)
		}
	}
}
