package hls

import (
	"bytes"
	"context"
	"log/slog"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// h264Of returns a baseline track that is 16 pixels high, and 16, 32 or 48 wide.
func h264Of(width int) bridge.Track {
	size := map[int][]byte{16: {0x79}, 32: {0x2e, 0x40}, 48: {0x3e, 0x40}}[width]
	sets := slices.Concat([]byte{0, 0, 0, 1, 0x67, 0x42, 0xc0, 0x0a, 0xda}, size, []byte{0, 0, 0, 1, 0x68, 0xce, 0x3c, 0x80})
	return bridge.Track{ID: 1, Kind: bridge.Video, Codec: "h264", Config: sets, Width: width, Height: 16}
}

var (
	aacTrack  = bridge.Track{ID: 2, Kind: bridge.Audio, Codec: "aac", Config: []byte{0x11, 0x90}, SampleRate: 48000, Channels: 2}
	opusTrack = bridge.Track{ID: 2, Kind: bridge.Audio, Codec: "opus", SampleRate: 48000, Channels: 2}
	g711Track = bridge.Track{ID: 2, Kind: bridge.Audio, Codec: "pcm_mulaw", SampleRate: 8000, Channels: 1}
	viewer    = bridge.Peer{Protocol: Protocol, Address: netip.MustParseAddrPort("192.0.2.1:1000"), Agent: "test"}
)

const discontinuityTag = "#EXT-X-DISCONTINUITY\n"

// rig is a server of one point, in a synctest bubble.
type rig struct {
	*Server
	t        *testing.T
	stream   *bridge.Stream
	cues     module.CueFeed
	settings config.Point
	began    time.Time
	// frame and keys are the times between pictures, and between keyframes.
	frame, keys time.Duration
	paused      atomic.Bool
	// withAAC is the variant for a point whose own sound is G.711.
	withAAC *bridge.Stream

	mu     sync.Mutex
	ladder []*rung
}

func inRig(t *testing.T, test func(*testing.T, *rig)) {
	settings := config.Default().PointDefaults
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(firstSequence)) // a bubble's clock starts in 2000
		r := &rig{t: t, stream: bridge.NewStream(nil), settings: settings, began: time.Now(), frame: 40 * time.Millisecond, keys: 2 * time.Second}
		r.Server = NewServer(func(name string) (Point, error) {
			return Point{Name: name, Settings: r.settings, Cues: &r.cues, Open: r.open, Renditions: r.renditions}, nil
		}, slog.New(slog.DiscardHandler))
		defer r.Close()
		test(t, r)
	})
}

func (r *rig) open(ctx context.Context, v module.Variant) (*bridge.Stream, error) {
	switch {
	case v.Rendition != "":
		return r.openRendition(ctx, v.Rendition)
	case v.Audio == config.AAC:
		return r.withAAC, ctx.Err()
	}
	return r.stream, ctx.Err()
}

func (r *rig) now() time.Duration { return time.Since(r.began) }

// send puts tracks on the air, and sends them in real time until stop is called.
func (r *rig) send(tracks ...bridge.Track) (stop func()) { return r.sendTo(r.stream, tracks...) }

func (r *rig) sendTo(stream *bridge.Stream, tracks ...bridge.Track) (stop func()) {
	return r.sendFormat(stream, &bridge.Format{Tracks: tracks})
}

func (r *rig) sendFormat(stream *bridge.Stream, format *bridge.Format) (stop func()) {
	stream.SetFormat(format)
	ctx, cancel := context.WithCancel(r.t.Context())
	for _, track := range format.Tracks {
		step, keys := r.frame, r.keys
		if track.Kind == bridge.Audio {
			step = map[bool]time.Duration{true: 1024 * time.Second / 48000, false: 20 * time.Millisecond}[track.Codec == "aac"]
		}
		go func() {
			for lastKey := -keys; ctx.Err() == nil; {
				p := &bridge.Packet{Track: track.ID, Time: r.now(), Data: []byte{0xfc, 1, 2}}
				if p.Key = p.Time-lastKey >= keys; track.Kind == bridge.Video && p.Key {
					lastKey, p.Data = p.Time, append(bytes.Clone(track.Config), 0, 0, 1, 0x65, 0x88)
				} else if track.Kind == bridge.Video {
					p.Data = []byte{0, 0, 1, 0x41, 0x9a}
				}
				if !r.paused.Load() {
					stream.Publish(p)
					r.encodeRenditions(track, p)
				}
				select {
				case <-time.After(step):
				case <-ctx.Done():
				}
			}
		}()
	}
	return func() {
		cancel()
		synctest.Wait()
	}
}

func (r *rig) ask(target string) (Answer, error) {
	name, rawQuery, _ := strings.Cut(target, "?")
	query, _ := url.ParseQuery(rawQuery)
	return r.Answer(r.t.Context(), Request{Point: "live", File: name, Query: query, Peer: viewer})
}

func (r *rig) get(target string) []byte {
	r.t.Helper()
	a, err := r.ask(target)
	if err != nil {
		r.t.Fatalf("%s: %v", target, err)
	}
	return a.Body
}

func (r *rig) list(target string) *playlist.Media {
	r.t.Helper()
	var list playlist.Media
	if text := r.get(target); list.Unmarshal(text) != nil {
		r.t.Fatalf("the playlist is %s", text)
	}
	return &list
}

// follow reads the playlist for a while, and returns each segment that it has had.
// It checks the rules that hold for any stream.
func (r *rig) follow(d time.Duration) (segments []*playlist.MediaSegment) {
	r.t.Helper()
	synctest.Wait() // for a part that is due at this very instant
	first := r.list(mediaPlaylist)
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(500 * time.Millisecond) {
		list := r.list(mediaPlaylist)
		if list.TargetDuration != first.TargetDuration {
			r.t.Fatalf("the target duration went from %d to %d", first.TargetDuration, list.TargetDuration)
		}
		for _, g := range list.Segments[first.MediaSequence+len(segments)-list.MediaSequence:] {
			if g.Duration <= 0 || g.Duration.Round(time.Second) > time.Duration(list.TargetDuration)*time.Second {
				r.t.Errorf("a segment has %v, and the target is %d", g.Duration, list.TargetDuration)
			}
			var joined []byte
			for i, p := range g.Parts {
				if target := list.PartInf.PartTarget; p.Duration > target || i < len(g.Parts)-1 && p.Duration < target*85/100 {
					r.t.Errorf("part %d of %d has %v, and the target is %v", i+1, len(g.Parts), p.Duration, target)
				}
				joined = append(joined, r.get(p.URI)...)
			}
			if whole := r.get(g.URI); joined != nil && !bytes.Equal(joined, whole) {
				r.t.Errorf("%s is not the sum of its parts", g.URI)
			}
			segments = append(segments, g)
		}
		if len(list.Segments) < minListed {
			r.t.Errorf("a playlist has %d segments", len(list.Segments))
		}
	}
	return withoutGaps(segments)
}

func withoutGaps(segments []*playlist.MediaSegment) []*playlist.MediaSegment {
	return slices.DeleteFunc(segments, func(g *playlist.MediaSegment) bool { return g.Gap })
}

// held returns how much media is in memory.
func (r *rig) held() time.Duration {
	current, _ := r.sessionsOf("live")
	current.mu.Lock()
	defer current.mu.Unlock()
	return duration(slices.DeleteFunc(slices.Clone(current.main.window.segments), func(g *segment) bool { return g.gap }))
}
