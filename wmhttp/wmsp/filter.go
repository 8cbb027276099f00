package wmsp

// maxStream is the highest number of an ASF stream.
const maxStream = 127

// filter applies a stream selection to a sequence of frames. A change takes
// effect only where a decoder can follow it (3.2.5.7). The zero value passes
// nothing.
type filter [maxStream + 1]streamState

// streamState is the filter's state for one stream.
type streamState struct {
	wanted, on bool     // on follows wanted at the next keyframe
	want, have thinning // have follows want in the same way
	// successor is the stream that replaces this one. This one stays on until
	// its successor is on.
	successor uint8
	// passing is the decision for the current frame, which applies to all its
	// fragments.
	passing bool
}

// newFilter returns a filter for s. With atKeyframe each stream starts at its
// next keyframe, and otherwise at once, even in the middle of a frame.
func newFilter(s selection, atKeyframe bool) *filter {
	f := &filter{}
	f.change(s, nil)
	for i := range f {
		if state := &f[i]; state.wanted && !atKeyframe {
			state.on, state.have, state.passing = true, state.want, state.want == everyFrame
		}
	}
	return f
}

// change sets the target selection s, which is the result of switches.
func (f *filter) change(s selection, switches []streamSwitch) {
	for i := range f {
		f[i].want, f[i].wanted = s[i]
	}
	for _, change := range switches {
		if change.to > maxStream {
			continue
		}
		f[change.to].successor = 0
		if change.from != 0 && change.from != change.to {
			// If change.from had not started yet, the stream that it was to
			// replace now waits for change.to.
			for i := range f {
				if i == change.from || int(f[i].successor) == change.from {
					f[i].successor = uint8(change.to)
				}
			}
		}
	}
}

// passes reports whether a payload goes to the client. key is true for every
// frame but predicted video, and first is true for the start of a frame.
func (f *filter) passes(stream int, key, first bool) bool {
	if stream < 0 || stream > maxStream {
		return false
	}
	state := &f[stream]
	if !first {
		return state.passing
	}
	switch successor := f[state.successor]; {
	case state.wanted && key:
		state.on, state.have = true, state.want
	case state.wanted:
		state.have = max(state.have, state.want) // thinning can start anywhere
	case !successor.wanted || successor.on:
		state.on, state.successor = false, 0
	}
	state.passing = state.on && (key || state.have == everyFrame)
	return state.passing
}
