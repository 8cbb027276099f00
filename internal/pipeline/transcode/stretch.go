package transcode

// stretcherHistory is how many samples of each channel the interpolation keeps.
const stretcherHistory = 3

// stretcher changes the speed of PCM by a small, varying fraction. At
// zero it only delays the audio, by two samples.
type stretcher struct {
	format   sampleFormat
	channels int
	history  []byte
	phase    float64 // where the next sample is taken, from the start of the history
}

// stretch returns audio made longer by fraction, or shorter if that is negative.
func (s *stretcher) stretch(audio []byte, fraction float64) []byte {
	frame := s.channels * s.format.size
	if s.history == nil {
		s.history = make([]byte, stretcherHistory*frame)
	}
	count := len(audio) / frame
	in := append(append(make([]byte, 0, len(s.history)+len(audio)), s.history...), audio...)
	copy(s.history, in[len(audio):])
	if fraction == 0 {
		s.phase = 0
		return in[frame : frame+len(audio)]
	}

	sample := func(i, channel int) float64 { return s.format.read(in[i*frame+channel*s.format.size:]) }
	out := make([]byte, 0, int(float64(count)*(1+fraction)+2)*frame)
	for ; s.phase < float64(count); s.phase += 1 / (1 + fraction) {
		i := int(s.phase)
		x := s.phase - float64(i)
		for channel := range s.channels {
			// A Catmull-Rom spline from b to c.
			a, b, c, d := sample(i, channel), sample(i+1, channel), sample(i+2, channel), sample(i+3, channel)
			v := b + x*(c-a+x*(2*a-5*b+4*c-d+x*(3*(b-c)+d-a)))/2
			out = s.format.append(out, v)
		}
	}
	s.phase -= float64(count)
	return out
}
