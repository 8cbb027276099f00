package framing_test

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestAnyPacketsAreReadBackAndNothingBeyondThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var wire bytes.Buffer
		r := framing.NewReader(iotest.HalfReader(&wire))
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, framing.MaxBodySize), 1, 5).Draw(t, "sizes") {
			kind, body := framing.Type(rapid.Byte().Draw(t, "type")), bytes.Repeat([]byte{byte(size)}, size)
			packet := append(framing.AppendHeader(nil, kind, size), body...)
			if rapid.Bool().Draw(t, "back to back") {
				packet[0] = 0xA4
			}
			wire.Write(append(packet, "next"...))
			gotKind, got, err := r.Read()
			if err != nil || gotKind != kind || !bytes.Equal(got, body) || wire.String() != "next" {
				t.Fatalf("got %v of %d bytes and %v, with %d bytes left", gotKind, len(got), err, wire.Len())
			}
			wire.Reset()
		}
	})
}

func TestEndBetweenPacketsDiffersFromOneInside(t *testing.T) {
	for input, want := range map[string]error{"": io.EOF, "$D": io.ErrUnexpectedEOF, "$D\x02\x00": io.ErrUnexpectedEOF, "$D\x02\x00x": io.ErrUnexpectedEOF} {
		if _, _, err := framing.NewReader(strings.NewReader(input)).Read(); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", input, err, want)
		}
	}
}

func TestOtherBytesAreShownInTheError(t *testing.T) {
	_, _, err := framing.NewReader(strings.NewReader("<html>")).Read()
	var syntax *framing.SyntaxError
	if !errors.As(err, &syntax) || !strings.Contains(err.Error(), "3C 68 74 6D") {
		t.Fatalf("got %v", err)
	}
}

func TestReasonIsLittleEndianAndMustBeWhole(t *testing.T) {
	packet := framing.AppendReason(nil, framing.Change, 0x400D14BE, []byte("h"))
	if string(packet) != "$C\x05\x00\xBE\x14\x0D\x40h" {
		t.Fatalf("got %q", packet)
	}
	if reason, rest, err := framing.Reason(framing.Change, packet[4:]); reason != 0x400D14BE || string(rest) != "h" || err != nil {
		t.Fatalf("got %X, %q and %v", reason, rest, err)
	}
	if _, _, err := framing.Reason('\n', packet[4:7]); err == nil || !strings.Contains(err.Error(), "type 0x0A has 3 bytes") {
		t.Fatalf("got %v", err)
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte("$H\x02\x00ab\xA4D\x00\x00$E\x04\x00\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, input []byte) {
		r := framing.NewReader(bytes.NewReader(input))
		for {
			kind, body, err := r.Read()
			if errors.Is(err, io.EOF) != (len(input) == 0) {
				t.Fatalf("got %v with %d bytes left", err, len(input))
			} else if err != nil {
				return
			}
			packet := append(framing.AppendHeader(nil, kind, len(body)), body...)
			if !framing.Starts(input[0]) || !bytes.HasPrefix(input[1:], packet[1:]) {
				t.Fatalf("got %q from %q", packet, input)
			}
			input = input[len(packet):]
		}
	})
}
