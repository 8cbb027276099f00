package asf_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

var threeFrames = []asf.Frame{
	{Stream: 2, Key: true, Data: []byte("one")}, {Stream: 1, Time: 10 * ms, Data: []byte("two")}, {Stream: 2, Time: 40 * ms, Data: []byte("three")},
}

// fileHeader is that of a finished file with three packets of 64 bytes.
func fileHeader() *asf.Header {
	h := newHeader(64)
	h.File.Broadcast, h.DataSize = false, 50+3*64
	return h
}

// outcomes reads on after errors, and returns each frame's data or the error.
func outcomes(t *testing.T, input io.Reader) (data []string, errs []error) {
	r, err := asf.NewReader(input)
	check(t, err)
	for range 100 {
		switch f, err := r.ReadFrame(); {
		case errors.Is(err, io.EOF):
			return data, errs
		case err != nil:
			errs = append(errs, err)
		default:
			data = append(data, string(f.Data))
		}
	}
	t.Fatalf("the reader never ends: %v", errs[0])
	return nil, nil
}

func TestReadingStopsWhereThePacketsEnd(t *testing.T) {
	unfinished := fileHeader()
	unfinished.DataSize = 0
	for name, file := range map[string][]byte{
		"file and junk":        append(writeFile(t, fileHeader(), threeFrames...), bytes.Repeat([]byte{0xFF}, 200)...),
		"broadcast and index":  append(writeFile(t, newHeader(64), threeFrames...), object(idSimpleIndex, make([]byte, 100))...),
		"unfinished recording": writeFile(t, unfinished, threeFrames...),
	} {
		t.Run(name, func(t *testing.T) {
			_, got, err := readFile(file)
			check(t, err)
			sameFrames(t, got, threeFrames)
		})
	}
}

func TestFileCutAnywhereGivesItsFirstFramesAndErrCutOff(t *testing.T) {
	file := writeFile(t, fileHeader(), threeFrames...)
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(16, len(file)-1).Draw(t, "length")
		_, got, err := readFile(file[:n])
		if !errors.Is(err, asf.ErrCutOff) {
			t.Fatalf("got %v, want ErrCutOff", err)
		}
		sameFrames(t, got, threeFrames[:len(got)])
		equal(t, "has the frames of all whole packets", len(got) >= (n-len(file)+3*64)/64, true)
	})
}

func TestReadingGoesOnAfterADamagedPacket(t *testing.T) {
	file := writeFile(t, fileHeader(), threeFrames...)
	file[len(file)-2*64] = 0xFF
	data, errs := outcomes(t, iotest.OneByteReader(bytes.NewReader(file)))
	equal(t, "the other frames came", slices.Equal(data, []string{"one", "three"}), true)
	wantError(t, errors.Join(errs...), "packet 2")
}

func TestErrorThatCannotBePassedComesOnce(t *testing.T) {
	file := writeFile(t, newHeader(64), threeFrames...)
	for want, rest := range map[string]io.Reader{
		"a second header": bytes.NewReader(file), "broken disk": iotest.ErrReader(errors.New("broken disk")),
	} {
		data, errs := outcomes(t, io.MultiReader(bytes.NewReader(file), rest))
		equal(t, "frames", len(data), 3)
		equal(t, "errors", len(errs), 1)
		wantError(t, errs[0], want)
	}
}

func TestPacketsMayVaryInSize(t *testing.T) {
	h := newHeader(512)
	h.File.MinPacketSize = 24
	_, got, err := readFile(slices.Concat(marshal(t, h), bytes.Repeat(unhex("40 5D 1C00"+times+payload+"616263"), 3)))
	check(t, err)
	sameFrames(t, got, slices.Repeat([]asf.Frame{{Stream: 2, Time: 1000 * ms, Key: true, Data: []byte("abc")}}, 3))
}
