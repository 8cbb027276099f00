package asf_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"flag"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	ms      = time.Millisecond
	preroll = 3 * time.Second
)

var le = binary.LittleEndian

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func check(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t rapid.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func sameHeader(t rapid.TB, got, want *asf.Header) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got the header\n%+v\nwant\n%+v", got, want)
	}
}

// sameFrames compares all but the slack, which depends on how they were sent.
func sameFrames(t rapid.TB, got, want []asf.Frame) {
	t.Helper()
	equal(t, "frames", len(got), len(want))
	for i, g := range got {
		w := want[i]
		if g.Stream != w.Stream || g.Time != w.Time || g.Key != w.Key || !bytes.Equal(g.Data, w.Data) || !bytes.Equal(g.Extensions, w.Extensions) {
			t.Fatalf("frame %d: got %+v, want %+v", i, g, w)
		}
	}
}

func wantError(t rapid.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// newHeader declares audio as stream 1 and video as stream 2.
func newHeader(packetSize int) *asf.Header {
	audio := asf.AudioFormat{Tag: 0x161, Channels: 2, SampleRate: 44100, BytesPerSecond: 8000, BlockAlign: 372, BitsPerSample: 16}
	video := asf.VideoFormat{Width: 320, Height: 240, BitsPerPixel: 24, FourCC: [4]byte([]byte("WMV2"))}
	return &asf.Header{
		File: asf.FileProperties{Broadcast: true, PacketSize: packetSize, Preroll: preroll},
		Streams: []asf.Stream{
			{Number: 1, Type: asf.AudioMedia, TypeData: audio.TypeData(), ErrorCorrection: asf.NoErrorCorrection},
			{Number: 2, Type: asf.VideoMedia, TypeData: video.TypeData(), ErrorCorrection: asf.NoErrorCorrection},
		},
	}
}

func marshal(t rapid.TB, h *asf.Header) []byte {
	t.Helper()
	b, err := h.MarshalBinary()
	check(t, err)
	return b
}

func parse(t rapid.TB, b []byte) *asf.Header {
	t.Helper()
	h, err := asf.ParseHeader(b)
	check(t, err)
	return h
}

// fragment is the part at offset of a frame of size bytes, which is presented at
// the wire time at.
func fragment(stream uint8, number, offset, size, at uint32, data string) asf.Payload {
	return asf.Payload{Stream: stream, Number: number, Offset: offset, Replicated: le.AppendUint32(le.AppendUint32(nil, size), at), Data: []byte(data)}
}

func packetOf(t rapid.TB, payloads ...asf.Payload) []byte {
	t.Helper()
	p := asf.Packet{Layout: asf.Layout{Number: asf.Byte, Offset: asf.DWord, Replicated: asf.Byte, PayloadLength: asf.DWord}, Payloads: payloads}
	b, err := p.AppendBinary(nil)
	check(t, err)
	return b
}

func demux(t rapid.TB, d *asf.Demuxer, packets ...[]byte) (frames []asf.Frame) {
	t.Helper()
	for _, packet := range packets {
		var err error
		frames, err = d.Demux(frames, packet)
		check(t, err)
	}
	return frames
}

func writeFile(t rapid.TB, h *asf.Header, frames ...asf.Frame) []byte {
	t.Helper()
	var b bytes.Buffer
	w, err := asf.NewWriter(&b, h)
	check(t, err)
	for _, f := range frames {
		check(t, w.WriteFrame(f))
	}
	return b.Bytes()
}

// readFile returns the frames up to the first error, which is nil for io.EOF.
func readFile(b []byte) (h *asf.Header, frames []asf.Frame, err error) {
	r, err := asf.NewReader(bytes.NewReader(b))
	if err != nil {
		return nil, nil, err
	}
	for {
		f, err := r.ReadFrame()
		if errors.Is(err, io.EOF) {
			return r.Header(), frames, nil
		} else if err != nil {
			return r.Header(), frames, err
		}
		frames = append(frames, f)
	}
}
