package hls

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

// rung is a rendition of the rig's point. The rig's mutex guards it.
type rung struct {
	name   string
	stream *bridge.Stream
	// width is that of the video to send from the next keyframe on.
	width, sending int
	// lag is how long after the main video a frame is published.
	lag time.Duration
	// A crashed rung sends no video, and Open of a hung one does not return.
	crashed, hung, inactive, removed bool
}

func (r *rig) addRendition(name string, width int) *rung {
	g := &rung{name: name, width: width, stream: bridge.NewStream(nil)}
	g.stream.KeepHistory()
	r.change(func() { r.ladder = append(r.ladder, g) })
	return g
}

func (r *rig) change(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) renditions() (list []module.Rendition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, g := range r.ladder {
		if !g.removed {
			list = append(list, module.Rendition{Name: g.name, Active: !g.inactive})
		}
	}
	return list
}

func (r *rig) openRendition(ctx context.Context, name string) (*bridge.Stream, error) {
	var found rung
	r.change(func() {
		if i := slices.IndexFunc(r.ladder, func(g *rung) bool { return g.name == name && !g.removed }); i >= 0 {
			found = *r.ladder[i]
		}
	})
	if found.hung {
		<-ctx.Done()
	} else if found.stream == nil {
		return nil, module.ErrNoVariant
	}
	return found.stream, ctx.Err()
}

// encodeRenditions gives each rendition its version of a packet of the main stream. A frame
// ends with its width, so that a test can tell whose it is.
func (r *rig) encodeRenditions(track bridge.Track, main *bridge.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, g := range r.ladder {
		if track.Kind != bridge.Video {
			continue
		}
		if g.crashed {
			g.sending = 0
			continue
		}
		p := &bridge.Packet{Track: main.Track, Time: main.Time, Key: main.Key, Data: []byte{0, 0, 1, 0x41, 0x9a, byte(g.sending)}}
		var format *bridge.Format
		if p.Key {
			if g.sending != g.width {
				g.sending, format = g.width, &bridge.Format{Tracks: []bridge.Track{h264Of(g.width)}}
			}
			p.Data = slices.Concat(h264Of(g.width).Config, []byte{0, 0, 1, 0x65, 0x88, byte(g.width)})
		}
		if g.sending == 0 {
			continue
		}
		time.AfterFunc(g.lag, func() {
			if format != nil {
				g.stream.SetFormat(format)
			}
			g.stream.Publish(p)
		})
	}
}

// demuxed is what the whole MPEG-TS segments of a playlist hold.
type demuxed struct {
	video, audio []time.Duration // the PTS of each PES packet
	// owners has a letter for each run of frames from one encoder: "m" for the main one, and
	// "a", "b" or "c" for a rendition that is 16, 32 or 48 pixels wide.
	owners string
}

// demux reads a playlist's segments, and checks that the video changes hands only at keyframes.
func (r *rig) demux(name string) (d demuxed) {
	r.t.Helper()
	for _, g := range withoutGaps(r.list(name).Segments) {
		r.demuxSegment(g.URI, &d)
	}
	return d
}

func (r *rig) demuxSegment(name string, d *demuxed) {
	r.t.Helper()
	reader := &mpegts.Reader{R: bytes.NewReader(r.get(name))}
	if err := reader.Initialize(); err != nil {
		r.t.Fatal(err)
	}
	at := func(pts int64) time.Duration { return time.Duration(pts) * time.Second / videoRate }
	reader.OnDataH264(reader.Tracks()[0], func(pts, _ int64, units [][]byte) error {
		owner := "m"
		if slice := units[len(units)-1]; len(slice) == 3 {
			owner = string('a' + rune(slice[2]/16-1))
		}
		if !strings.HasSuffix(d.owners, owner) {
			d.owners += owner
			if !h264.IsRandomAccess(units) {
				r.t.Errorf("in %s the video changes to %q at %v, with no keyframe", name, owner, at(pts))
			}
		}
		d.video = append(d.video, at(pts))
		return nil
	})
	if len(reader.Tracks()) > 1 {
		reader.OnDataMPEG4Audio(reader.Tracks()[1], func(pts int64, _ [][]byte) error {
			d.audio = append(d.audio, at(pts))
			return nil
		})
	}
	for err := reader.Read(); err == nil; { // up to the end
		err = reader.Read()
	}
}

func longestStep(times []time.Duration) (longest time.Duration) {
	for i := 1; i < len(times); i++ {
		longest = max(longest, (times[i] - times[i-1]).Abs())
	}
	return longest
}

// outline returns what must be the same in each variant's playlist (6.2.4), by sequence number.
func (r *rig) outline(name string) map[int]string {
	r.t.Helper()
	list := r.list(name)
	outline, discontinuities := make(map[int]string), *list.DiscontinuitySequence
	for i, g := range list.Segments {
		if g.Discontinuity {
			discontinuities++
		}
		outline[list.MediaSequence+i] = fmt.Sprint(list.TargetDuration, discontinuities, g.DateTime, g.Duration, g.Gap)
	}
	return outline
}

// watch asks for the main playlist and those of renditions for a while, as their viewers
// would. It checks that they stay aligned, and that all they list can be fetched.
func (r *rig) watch(d time.Duration, renditions ...string) {
	r.t.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(370 * ms) {
		r.get(mediaPlaylist)
		for _, rendition := range renditions {
			name := playlistOf(rendition)
			own, main, shared := r.outline(name), r.outline(mediaPlaylist), 0
			for sequence, want := range main {
				if got, listed := own[sequence]; listed && got != want {
					r.t.Fatalf("at %v segment %d of %s is %s, and the main one is %s", r.now(), sequence, name, got, want)
				} else if listed {
					shared++
				}
			}
			list := r.list(name)
			if shared < len(main)-2 || list.Endlist {
				r.t.Fatalf("at %v the playlists are\n%s\n%s", r.now(), r.get(mediaPlaylist), r.get(name))
			}
			for _, g := range list.Segments {
				r.get(g.URI)
			}
			for _, p := range list.Parts {
				r.get(p.URI)
			}
		}
	}
}

func playlistOf(rendition string) string { return playlistName{rendition: rendition}.String() }

// listed returns the resolutions in the index.
func (r *rig) listed() string {
	var sizes []string
	for _, v := range r.index().Variants {
		sizes = append(sizes, v.Resolution)
	}
	return strings.Join(sizes, " ")
}
