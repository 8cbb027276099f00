package pcm

import "math"

const (
	// The filter is a windowed sinc with sincZeros zero crossings on each side, which is
	// flat to 87% of the lower rate's bandwidth. It is tabulated at phases positions
	// between two samples.
	sincZeros = 24
	cutoff    = 0.94
	phases    = 256
)

// Resampler changes the sample rate of one channel of audio, block by block.
type Resampler struct {
	from, to int
	reach    int         // input samples on each side of an output sample
	taps     [][]float32 // by phase, made when first needed
	in       []float32   // the input, from reach samples before the next output sample
	offset   int         // where the next output sample lies past in[reach], in 1/to of a sample
}

// NewResampler returns a resampler between two rates, both above zero.
func NewResampler(from, to int) *Resampler {
	reach := int(math.Ceil(sincZeros * max(float64(from)/float64(to), 1)))
	return &Resampler{from: from, to: to, reach: reach, taps: make([][]float32, phases), in: make([]float32, reach)}
}

// Resample converts a complete clip.
func Resample(samples []int16, from, to int) []int16 {
	r := NewResampler(from, to)
	return append(r.Convert(samples), r.Flush()...)
}

// Convert returns the output that can be computed so far. The last few milliseconds come
// with the next call. If the rates are the same it returns samples itself.
func (r *Resampler) Convert(samples []int16) []int16 {
	if r.from == r.to {
		return samples
	}
	for _, s := range samples {
		r.in = append(r.in, float32(s))
	}
	out := make([]int16, 0, len(samples)*r.to/r.from+1)
	at := 0
	for ; at+2*r.reach < len(r.in); at, r.offset = at+(r.offset+r.from)/r.to, (r.offset+r.from)%r.to {
		var sum float32
		for i, tap := range r.filter(r.offset * phases / r.to) {
			sum += tap * r.in[at+i]
		}
		out = append(out, Clip(float64(sum)))
	}
	r.in = append(r.in[:0], r.in[at:]...)
	return out
}

// Flush returns the output that Convert has held back.
func (r *Resampler) Flush() []int16 {
	if r.from == r.to {
		return nil
	}
	return r.Convert(make([]int16, r.reach))
}

func (r *Resampler) filter(phase int) []float32 {
	if r.taps[phase] == nil {
		band := cutoff * min(float64(r.to)/float64(r.from), 1)
		r.taps[phase] = make([]float32, 2*r.reach+1)
		for i := range r.taps[phase] {
			x := float64(i-r.reach) - float64(phase)/phases
			sinc := band
			if x != 0 {
				sinc = math.Sin(math.Pi*band*x) / (math.Pi * x)
			}
			angle := math.Pi * x / float64(r.reach+1)
			r.taps[phase][i] = float32(sinc * (0.42 + 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle))) // Blackman
		}
	}
	return r.taps[phase]
}
