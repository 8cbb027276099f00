package main

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

const (
	stampHead = "\x00\x00\x00\x01\x06\x05\x18" + uuid
	sets      = "\x00\x00\x00\x01\x67sps\x00\x00\x00\x01\x68pps\x00\x00\x01\x06sei"
	idr       = "\x00\x00\x01\x65one\x00\x00\x01\x65two"
	inter     = "\x00\x00\x00\x01\x41one"
)

func stamp(t *testing.T, microseconds int64, frame string) string {
	t.Helper()
	d := plugintest.Start(t, nil)
	d.Now = time.UnixMicro(microseconds)
	return string(d.Send(plugin.Packet{Kind: plugin.Video, Data: []byte(frame)})[0].Data)
}

func TestStampsBeforeTheFirstSlice(t *testing.T) {
	const sei = stampHead + "\x00\x06\x11\x22\x33\x44\x55\x66\x80"
	for in, want := range map[string]string{
		sets + idr:            sets + sei + idr,
		inter:                 sei + inter,
		sets:                  sets,
		sets + "\x00\x00\x01": sets + "\x00\x00\x01",
	} {
		if got := stamp(t, 0x0006112233445566, in); got != want {
			t.Errorf("%q became %q, want %q", in, got, want)
		}
	}
}

func TestEscapesWhatLooksLikeAStartCode(t *testing.T) {
	for microseconds, want := range map[int64]string{
		0x0006000001000004: "\x00\x06\x00\x00\x03\x01\x00\x00\x04",
		0x0006000000000003: "\x00\x06\x00\x00\x03\x00\x00\x03\x00\x03",
		0x0006112233440000: "\x00\x06\x11\x22\x33\x44\x00\x00",
	} {
		if got := stamp(t, microseconds, inter); got != stampHead+want+"\x80"+inter {
			t.Errorf("%#x gave %q, want the time as %q", microseconds, got, want)
		}
	}
}
