package subprocess

import (
	"testing"
	"time"
)

func TestAnEnlargedPipeHoldsAMegabyte(t *testing.T) {
	p, err := Start(t.Context(), "sleep", []string{"600"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	EnlargePipe(p.Input)
	_ = p.Input.SetWriteDeadline(time.Now().Add(time.Minute))
	if n, err := p.Input.Write(make([]byte, largePipe)); err != nil {
		t.Errorf("its input took %d bytes, and then %v", n, err)
	}
}
