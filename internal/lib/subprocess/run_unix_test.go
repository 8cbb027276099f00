//go:build unix

package subprocess

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"
)

func TestRunPassesMoreThanAPipeHolds(t *testing.T) {
	input := strings.Repeat("x", 1<<20)
	if got, err := Run(t.Context(), "cat", nil, input, len(input)); err != nil || string(got) != input {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
}

func TestRunEndsAProgramThatFloodsOrHangs(t *testing.T) {
	if _, err := Run(t.Context(), "yes", nil, "", 1000); err == nil || !strings.Contains(err.Error(), "limit of 1000") {
		t.Errorf("a flood gave %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := Run(ctx, "sleep", []string{"600"}, "", 1000); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a hang gave %v", err)
	}
}
