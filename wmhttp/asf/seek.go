package asf

import (
	"maps"
	"slices"
	"time"
)

const (
	// Without an index, the search for a keyframe reads at most maxSearch bytes.
	maxSearch = 64 << 20
	// The binary search skips up to maxDamaged consecutive packets that have no
	// send time.
	maxDamaged = 32
)

// Position is a place in a file at which decoding can start.
type Position struct {
	// Packet is the number of the packet in which the keyframe starts.
	Packet int64
	// Time is the keyframe's presentation time, as in Frame.Time.
	Time time.Duration
}

// Seek returns the latest keyframe whose Time is at most t, or the start of the
// file if there is none. With several video streams it returns the earliest of
// their keyframes. With no video, any audio frame counts. Seek uses the file's
// index if its entry proves valid. It may then return an earlier keyframe, if
// there are several within one index interval.
func (f *File) Seek(t time.Duration) (Position, error) {
	if t <= f.start {
		return Position{Time: f.start}, nil
	}
	t = min(t, f.end)
	if p, ok := f.lookUp(t); ok {
		return p, nil
	}
	end, err := f.sentBy(t + f.header.File.Preroll)
	if err != nil {
		return Position{}, err
	}
	return f.searchBack(end, t)
}

// lookUp seeks by the indexes. It fails if any index does not lead to a keyframe
// at or before t.
func (f *File) lookUp(t time.Duration) (Position, bool) {
	var found []Position
	for i, x := range f.indexes {
		for _, n := range x.around(f.r, t+f.header.File.Preroll) {
			s := newSearch(f, t)
			if n < f.packets && f.scan(n, n+1, s.visit) == nil && len(s.keys) > 0 {
				found = append(found, earliest(slices.Collect(maps.Values(s.keys))))
				break
			}
		}
		if len(found) <= i {
			return Position{}, false
		}
	}
	if len(found) == 0 {
		return Position{}, false
	}
	return earliest(found), true
}

func earliest(positions []Position) Position {
	first := positions[0]
	for _, p := range positions {
		first = Position{min(first.Packet, p.Packet), min(first.Time, p.Time)}
	}
	return first
}

// sentBy returns the number of packets whose send time is no later than at,
// which includes the preroll. No frame that is due by then can be in a later
// packet.
func (f *File) sentBy(at time.Duration) (int64, error) {
	low, high := int64(0), f.packets
	for low < high {
		middle := low + (high-low)/2
		timed, late := false, false
		for n := middle; !timed && n < min(middle+maxDamaged, high); n++ {
			err := f.scan(n, n+1, func(_ int64, p *Packet) {
				timed, late = len(p.Payloads) > 0, time.Duration(p.SendTime)*time.Millisecond > at
			})
			if err != nil {
				return 0, err
			}
		}
		if late || !timed {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, nil
}

func (f *File) searchBack(end int64, t time.Duration) (Position, error) {
	s := newSearch(f, t)
	size := int64(f.header.File.PacketSize)
	run, limit := max(256<<10/size, 1), max(end-maxSearch/size, 0)
	var p Packet
	var buf []byte
	for end > limit && !s.done() {
		first := max(end-run, limit)
		var err error
		if buf, err = f.read(buf, first, end-first); err != nil {
			return Position{}, err
		}
		for ; end > first && !s.done(); end-- {
			if p.Unmarshal(buf[(end-1-first)*size:][:size], int(size)) == nil {
				s.visit(end-1, &p)
			}
		}
	}
	switch {
	case len(s.keys) > 0:
		return earliest(slices.Collect(maps.Values(s.keys))), nil
	case s.other != nil && (limit > 0 || len(s.videos) == 0):
		return *s.other, nil
	}
	return Position{Time: f.start}, nil
}

// search finds the latest keyframes at or before a time, visiting packets in
// reverse order.
type search struct {
	file     *File
	until    time.Duration
	hasVideo bool
	videos   map[uint8]bool     // the video streams that have been seen
	keys     map[uint8]Position // the latest keyframe of each
	other    *Position          // the latest audio frame or other non-keyframe, as a fallback
}

func newSearch(f *File, until time.Duration) *search {
	return &search{
		file: f, until: until, videos: make(map[uint8]bool), keys: make(map[uint8]Position),
		hasVideo: slices.ContainsFunc(f.header.Streams, func(s Stream) bool { return s.Type == VideoMedia }),
	}
}

func (s *search) visit(n int64, packet *Packet) {
	for i := len(packet.Payloads) - 1; i >= 0; i-- {
		p := &packet.Payloads[i]
		at, begins := s.file.frameStart(packet, p)
		if !begins {
			continue
		}
		video := s.file.header.Stream(p.Stream).Type == VideoMedia
		if video {
			s.videos[p.Stream] = true
		}
		if _, found := s.keys[p.Stream]; at > s.until || found {
			continue
		}
		if video && p.Key {
			s.keys[p.Stream] = Position{n, at}
		} else if s.other == nil {
			s.other = &Position{n, at}
		}
	}
}

func (s *search) done() bool {
	if !s.hasVideo {
		return s.other != nil
	}
	return len(s.keys) > 0 && len(s.keys) == len(s.videos)
}
