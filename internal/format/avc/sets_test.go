package avc

import "testing"

func TestAConfigurationGivesItsLastSPSAndFirstPPS(t *testing.T) {
	sps, pps := SPSAndPPS(AppendAnnexB(nil, []byte("\x67a"), []byte("\x68b"), []byte("\x06c"), []byte("\x67d"), []byte("\x68e")))
	if string(sps) != "\x67d" || string(pps) != "\x68b" {
		t.Errorf("got %q and %q", sps, pps)
	}
}
