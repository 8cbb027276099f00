package passhash

import (
	"strings"
	"testing"
)

func TestTheTextOfAHashNeverChanges(t *testing.T) {
	const text = "v1.b512d97ea4f49c406510bdcab6824ee7c30fd8528a5914bc2fecfba8bb895b63132a4fca8a5914bc2fecfba8bb895b63132a4fca"
	if h, err := Parse("User", text); err != nil || h != New("User", "Password") || h.Text() != text {
		t.Errorf("got %s, %v", h.Text(), err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(New("a", "b").Text())
	f.Add("v1.00")
	f.Fuzz(func(t *testing.T, text string) {
		if h, err := Parse("a", text); err == nil && !strings.EqualFold(h.Text(), text) {
			t.Fatalf("came back as %s", h.Text())
		}
	})
}
