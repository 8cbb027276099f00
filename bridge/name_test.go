package bridge

import "testing"

func TestASCIINamesFoldAsAllOthersDo(t *testing.T) {
	for r := range rune(0x250) {
		if name := "a" + string(r) + "Z"; FoldName(name) != foldUnicode(name) {
			t.Errorf("%q folds to %q", name, FoldName(name))
		}
	}
}
