package subprocess

import (
	"io"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestOptionsGiveLargePipesAndALowPriority(t *testing.T) {
	p, err := StartWith(t.Context(), "sh", []string{"-c", "read go; nice; exec sleep 600 >&-"}, Options{LargePipes: true, Background: true})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := p.Input.WriteString("\n"); err != nil {
		t.Fatal(err)
	}
	printed, _ := io.ReadAll(p.Output)
	if nice, _ := strconv.Atoi(strings.TrimSpace(string(printed))); nice < backgroundNice {
		t.Errorf("its nice value is %q", printed)
	}
	_ = p.Input.SetWriteDeadline(time.Now().Add(time.Minute))
	if n, err := p.Input.Write(make([]byte, largePipe)); err != nil {
		t.Errorf("its input took %d bytes, and then %v", n, err)
	}
}
