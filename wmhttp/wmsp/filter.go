package wmsp

// maxStream is the highest number of an ASF stream.
const maxStream = 127

// filter applies a selection to a run of frames, and changes it only where a
// decoder can follow (3.2.5.7). Its zero value passes nothing.
type filter [maxStream + 1]lane

// lane is the state of one stream.
type lane struct {
	wanted, on bool     // on differs until a keyframe comes
	want, have thinning // likewise
	// heir is the stream that replaces this one. Until it is on, this one stays.
	heir uint8
	// passing is the verdict on the current frame, which its fragments share.
	passing bool
}

// newFilter returns a filter whose streams start at their next keyframe, or else at
// once, be that in the middle of a frame.
func newFilter(s selection, atKeyframe bool) *filter {
	f := &filter{}
	f.change(s, nil)
	for i := range f {
		if l := &f[i]; l.wanted && !atKeyframe {
			l.on, l.have, l.passing = true, l.want, l.want == everyFrame
		}
	}
	return f
}

// change heads for the selection s, which the switches have led to.
func (f *filter) change(s selection, switches []streamSwitch) {
	for i := range f {
		f[i].want, f[i].wanted = s[i]
	}
	for _, change := range switches {
		if change.to > maxStream {
			continue
		}
		f[change.to].heir = 0
		if change.from != 0 && change.from != change.to {
			// A stream that had yet to start hands on the one that it was to replace.
			for i := range f {
				if i == change.from || int(f[i].heir) == change.from {
					f[i].heir = uint8(change.to)
				}
			}
		}
	}
}

// passes reports whether a payload goes to the client. Key is true for all frames
// but the video that depends on others, and first for the start of a frame.
func (f *filter) passes(stream int, key, first bool) bool {
	if stream < 0 || stream > maxStream {
		return false
	}
	l := &f[stream]
	if !first {
		return l.passing
	}
	switch heir := f[l.heir]; {
	case l.wanted && key:
		l.on, l.have = true, l.want
	case l.wanted:
		l.have = max(l.have, l.want) // thinning can start anywhere
	case !heir.wanted || heir.on:
		l.on, l.heir = false, 0
	}
	l.passing = l.on && (key || l.have == everyFrame)
	return l.passing
}
