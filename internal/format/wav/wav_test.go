package wav

import (
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

type coding struct {
	tag, bits uint16
	put       func([]byte, int16) []byte
}

var codings = []coding{
	{tagInteger, 8, func(b []byte, v int16) []byte { return append(b, byte(v>>8+128)) }},
	{tagInteger, 16, func(b []byte, v int16) []byte { return le.AppendUint16(b, uint16(v)) }},
	{tagInteger, 24, func(b []byte, v int16) []byte { return le.AppendUint16(append(b, 7), uint16(v)) }},
	{tagInteger, 32, func(b []byte, v int16) []byte { return le.AppendUint16(append(b, 7, 7), uint16(v)) }},
	{tagFloat, 32, func(b []byte, v int16) []byte { return le.AppendUint32(b, math.Float32bits(float32(v)/32768)) }},
	{tagFloat, 64, func(b []byte, v int16) []byte { return le.AppendUint64(b, math.Float64bits(float64(v)/32768)) }},
}

func chunk(id string, body []byte) []byte {
	return slices.Concat(le.AppendUint32([]byte(id), uint32(len(body))), body, make([]byte, len(body)%2))
}

func TestEveryFormGivesItsSamples(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SampledFrom(codings).Draw(t, "coding")
		channels, rate := rapid.IntRange(1, maxChannels).Draw(t, "channels"), rapid.IntRange(minRate, maxRate).Draw(t, "rate")
		want := rapid.SliceOfN(rapid.Int16(), 1, 50).Draw(t, "samples")
		var data []byte
		for i := range want {
			if c.bits == 8 {
				want[i] &^= 0xFF
			}
			for range channels {
				data = c.put(data, want[i])
			}
		}
		format := le.AppendUint32(le.AppendUint16(le.AppendUint16(nil, c.tag), uint16(channels)), uint32(rate))
		format = le.AppendUint16(append(format, make([]byte, 6)...), c.bits)
		if rapid.Bool().Draw(t, "extensible") {
			le.PutUint16(format, tagExtensible)
			format = slices.Concat(format, make([]byte, 8), le.AppendUint16(nil, c.tag), make([]byte, 14))
		}
		other := chunk("LIST", rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "other"))
		sound := slices.Concat(chunk("data", data), other)
		if rapid.Bool().Draw(t, "streamed") {
			size := rapid.SampledFrom([]uint32{0, 0x7FFFF000, math.MaxUint32}).Draw(t, "placeholder")
			sound = slices.Concat(le.AppendUint32([]byte("data"), size), data)
		}
		got, gotRate, err := Read(slices.Concat([]byte("RIFF\xff\xff\xff\xffWAVE"), other, chunk("fmt ", format), other, sound))
		if err != nil || gotRate != rate || !slices.Equal(got, want) {
			t.Fatalf("got %v at %d Hz, and %v", got, gotRate, err)
		}
	})
}

func TestWhatIsNotPCMIsRefused(t *testing.T) {
	good := Append(nil, []int16{1}, 8000)
	with := func(at int, b byte) []byte { return slices.Concat(good[:at], []byte{b}, good[at+1:]) }
	for name, file := range map[string][]byte{
		"MP3": []byte("ID3\x04 and so forth"), "cut short": good[:30], "no sound": good[:36], "no format": with(12, 'x'),
		"ADPCM": with(20, 2), "no channels": with(22, 0), "too fast": with(27, 1), "no bits": with(34, 0),
	} {
		if _, _, err := Read(file); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(Append(nil, []int16{1, -1, math.MinInt16}, 16000))
	f.Fuzz(func(t *testing.T, file []byte) {
		samples, rate, err := Read(file)
		if err != nil {
			return
		}
		again, rateAgain, err := Read(Append(nil, samples, rate))
		if err != nil || rateAgain != rate || !slices.Equal(again, samples) || len(samples) > len(file) {
			t.Errorf("%d samples at %d Hz became %d at %d Hz, and %v", len(samples), rate, len(again), rateAgain, err)
		}
	})
}
