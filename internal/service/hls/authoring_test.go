package hls

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
)

func (r *rig) index() *playlist.Multivariant {
	r.t.Helper()
	var list playlist.Multivariant
	if text := r.get(Index); list.Unmarshal(text) != nil {
		r.t.Fatalf("the index is %s", text)
	}
	return &list
}

func TestTheFirstViewerOfARunningStreamGetsSixRealSegmentsAtOnce(t *testing.T) {
	for _, tracks := range [][]bridge.Track{{h264Of(16), aacTrack}, {h264Of(16)}, {aacTrack}, {h264Of(16), opusTrack}} {
		for _, age := range []time.Duration{20100 * ms, 21000 * ms, 21900 * ms} {
			inRig(t, func(t *testing.T, r *rig) {
				r.stream.KeepHistory()
				r.send(tracks...)
				time.Sleep(age)
				list := r.list(mediaPlaylist)
				if n := len(withoutGaps(list.Segments)); n < minListed || r.now() != age {
					t.Fatalf("after %v there are %d segments:\n%s", r.now()-age, n, r.get(mediaPlaylist))
				}
				last := list.Segments[minListed-1]
				edge := last.DateTime.Add(last.Duration)
				for _, g := range list.Segments[minListed:] {
					edge = edge.Add(g.Duration)
				}
				for _, p := range list.Parts {
					edge = edge.Add(p.Duration)
				}
				if behind := time.Since(edge); behind < 0 || behind > 500*ms {
					t.Errorf("the playlist ends %v behind the stream", behind)
				}
			})
		}
	}
}

func TestGapsMakeUpSixSegmentsOnlyUntilThereAreRealOnes(t *testing.T) {
	for _, keys := range []time.Duration{2 * time.Second, 10 * time.Second} {
		for _, span := range []time.Duration{6 * time.Second, 5 * time.Minute} {
			inRig(t, func(t *testing.T, r *rig) {
				r.keys, r.settings.Transcode.Video.KeyframeInterval, r.settings.HLS.Window = keys, keys, span
				r.send(h264Of(16), aacTrack)
				list, subtitles := r.list(mediaPlaylist), r.list(captionsPlaylist)
				if len(list.Segments) != minListed || len(subtitles.Segments) != minListed || !list.Segments[0].Gap || list.Segments[minListed-1].Gap {
					t.Fatalf("the first playlist is\n%s", r.get(mediaPlaylist))
				}
				if !bytes.HasPrefix(r.get(list.Segments[0].URI), []byte{0x47, 0x1F, 0xFF}) || !bytes.HasPrefix(r.get(subtitles.Segments[0].URI), []byte("WEBVTT")) {
					t.Error("a player that asks for a gap gets no empty segment")
				}
				if r.follow(6 * keys); r.list(mediaPlaylist).Segments[0].Gap {
					t.Errorf("later the playlist is\n%s", r.get(mediaPlaylist))
				}
				r.follow(6 * keys)
			})
		}
	}
}

func TestTheIndexStatesTheRatesThatTheSegmentsHave(t *testing.T) {
	for _, c := range []struct {
		frame, stated time.Duration
		want          float64
	}{{40 * ms, 0, 25}, {33 * ms, 33367 * time.Microsecond, 29.970}, {200 * ms, 40 * ms, 5}} {
		inRig(t, func(t *testing.T, r *rig) {
			video := h264Of(16)
			r.frame, video.FrameDuration, r.settings.HLS.Window = c.frame, c.stated, time.Minute
			r.send(video, aacTrack)
			var bits, seconds, peak float64
			r.follow(20 * time.Second)
			for _, g := range withoutGaps(r.list(mediaPlaylist).Segments) {
				size := float64(8 * len(r.get(g.URI)))
				bits, seconds, peak = bits+size, seconds+g.Duration.Seconds(), max(peak, size/g.Duration.Seconds())
			}
			v := r.index().Variants[0]
			if math.Abs(*v.FrameRate-c.want) > 0.001 || math.Abs(float64(*v.AverageBandwidth)-bits/seconds) > 2 || math.Abs(float64(v.Bandwidth)-peak) > 2 {
				t.Errorf("for %.3f fps, %.0f b/s and a peak of %.0f, the index is\n%s", c.want, bits/seconds, peak, r.get(Index))
			}
		})
	}
}

func TestBothKindsOfCaptionsAreDeclaredAndOnlyOneIsChosen(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(h264Of(16), aacTrack)
		index := r.index()
		subtitles, closed := index.Renditions[0], index.Renditions[1]
		if closed.GroupID != index.Variants[0].ClosedCaptions || *closed.InStreamID != "CC1" || closed.Language != "en-US" ||
			closed.Default || closed.Autoselect || !subtitles.Default || !strings.Contains(string(r.get(Index)), captionCharacteristics) {
			t.Errorf("the index is\n%s", r.get(Index))
		}
	})
	inRig(t, func(t *testing.T, r *rig) {
		r.send(aacTrack)
		if text := string(r.get(Index)); strings.Contains(text, "CLOSED-CAPTIONS") || strings.Contains(text, "FRAME-RATE") {
			t.Errorf("with no picture the index is\n%s", text)
		}
	})
}

func TestSegmentsAreDeclaredIndependentOnlyIfTheyAre(t *testing.T) {
	for keys, want := range map[time.Duration]bool{2 * time.Second: true, 8 * time.Second: false} {
		inRig(t, func(t *testing.T, r *rig) {
			r.keys = keys
			r.send(h264Of(16), aacTrack)
			if r.index().IndependentSegments != want {
				t.Errorf("with keyframes every %v the index is\n%s", keys, r.get(Index))
			}
		})
	}
}

func TestSoundKeepsItsDelayWhenPicturesStop(t *testing.T) {
	l, _ := newLayout(&bridge.Format{Tracks: []bridge.Track{h264Of(16), aacTrack}})
	for _, lead := range []time.Duration{0, 2 * time.Second} {
		v, latest := interleaver{layout: l}, -time.Hour
		for at := time.Duration(0); at < 20*time.Second; at += 20 * ms {
			v.add(&bridge.Packet{Track: aacTrack.ID, Time: at + lead, Data: []byte{1}})
			if at < 10*time.Second && at%(200*ms) == 0 {
				v.add(&bridge.Packet{Track: l.video.ID, Time: at, Data: []byte{1}})
			}
			for s, ok := v.next(false); ok; s, ok = v.next(false) {
				if s.dts < latest {
					t.Fatalf("with a lead of %v, %v follows %v", lead, s.dts, latest)
				}
				latest = s.dts
			}
			if at > 0 && at-latest > videoGrace {
				t.Fatalf("with a lead of %v, the sound is at %v when the picture should be at %v", lead, latest, at)
			}
		}
	}
}

func TestAFallInTheFrameRateLeavesNoBreakBetweenParts(t *testing.T) {
	parts := func(audio bridge.Track) (packed [][]byte) {
		l, _ := newLayout(&bridge.Format{Tracks: []bridge.Track{h264Of(16), audio}})
		c, _ := newContainer(l, l.fragmented())
		for _, times := range [][2]time.Duration{{1000 * ms, 1040 * ms}, {1240 * ms, 1440 * ms}} {
			s := chunk{layout: l, until: times[1] + 40*ms}
			for _, at := range times {
				s.samples = append(s.samples, sample{video: true, key: true, pts: at, dts: at, data: []byte{0, 0, 1, 0x65, 0x88}})
			}
			s.samples = append(s.samples, sample{key: true, pts: times[1], dts: times[1], data: []byte{0xfc, 1, 2}})
			data, err := c.pack(s)
			if err != nil {
				t.Fatal(err)
			}
			packed = append(packed, data)
		}
		return packed
	}
	var got []string
	r := &mpegts.Reader{R: bytes.NewReader(bytes.Join(parts(aacTrack), nil))}
	if err := r.Initialize(); err != nil {
		t.Fatal(err)
	}
	r.OnDataH264(r.Tracks()[0], func(pts, dts int64, _ [][]byte) error {
		got = append(got, fmt.Sprint(dts/90, "/", pts/90))
		return nil
	})
	for err := r.Read(); err == nil; { // up to the end
		err = r.Read()
	}
	if len(got) < 3 || got[2] != "1080/1240" {
		t.Errorf("in MPEG-TS the times are %v", got)
	}
	var second fmp4.Parts
	if err := second.Unmarshal(parts(opusTrack)[1]); err != nil {
		t.Fatal(err)
	}
	if track := second[0].Tracks[0]; track.BaseTime != 1080*90 || track.Samples[0].PTSOffset != 160*90 {
		t.Errorf("in fMP4 the second part begins at %d, with %+v", track.BaseTime, track.Samples[0])
	}
}

func TestASlowSourceIsNotStalledUntilItHasFallenSilent(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		point := bridge.NewPoint("live", bridge.PointOptions{})
		defer point.Close()
		source, _ := point.Claim(bridge.Peer{})
		_ = source.SetFormat(&bridge.Format{Tracks: []bridge.Track{aacTrack}})
		r.stream = point.Stream()
		stalled := func() bool {
			status, _ := r.Status(t.Context(), "live", viewer.Address.Addr())
			return status.Stalled
		}
		for range 4 {
			var burst []*bridge.Packet
			for at := r.now(); at < r.now()+4*time.Second; at += 20 * ms {
				burst = append(burst, &bridge.Packet{Track: aacTrack.ID, Time: at, Data: []byte{1}})
			}
			_ = source.Write(burst...)
			for range 8 {
				if time.Sleep(500 * ms); stalled() {
					t.Fatalf("it is stalled at %v", r.now())
				}
			}
		}
		if time.Sleep(1200 * ms); !stalled() {
			t.Error("it is not stalled a second after a packet was due")
		}
	})
}

func TestSoundIsUnbrokenWhenLatePicturesComeInAnotherFormat(t *testing.T) {
	var sound []time.Duration
	c := newCutter(2*time.Second, 400*ms, func(s chunk) error {
		for _, sample := range s.samples {
			if !sample.video {
				sound = append(sound, sample.dts)
			} else if s.discontinuity && sample.dts < s.start {
				t.Errorf("a picture at %v is in the segment from %v", sample.dts, s.start)
			}
		}
		return nil
	})
	at := time.Duration(0)
	for _, width := range []int{16, 32} {
		l, _ := newLayout(&bridge.Format{Tracks: []bridge.Track{h264Of(width), aacTrack}})
		_ = c.change(l)
		picture := max(at-time.Second, 0)
		_ = c.add(sample{video: true, key: true, pts: picture, dts: picture})
		for end := at + 2*time.Second; at < end; at += 20 * ms {
			_ = c.add(sample{key: true, pts: at, dts: at})
		}
	}
	_ = c.finish()
	if len(sound) != 200 || sound[199]-sound[0] != 199*20*ms {
		t.Errorf("%d frames of sound last %v", len(sound), sound[len(sound)-1]-sound[0])
	}
}

func TestNewParameterSetsOfTheSameSizeAreADiscontinuityOnlyInFMP4(t *testing.T) {
	for audio, want := range map[*bridge.Track]bool{&aacTrack: false, &opusTrack: true} {
		inRig(t, func(t *testing.T, r *rig) {
			stop := r.send(h264Of(16), *audio)
			r.follow(3 * time.Second)
			stop()
			other := h264Of(16)
			other.Config[7]++ // the level
			r.send(other, *audio)
			r.follow(4 * time.Second)
			if text := string(r.get(mediaPlaylist)); strings.Contains(text, discontinuityTag) != want || !strings.Contains(string(r.get(Index)), "avc1.42c00b") {
				t.Errorf("with %s the playlists are\n%s\n%s", audio.Codec, r.get(Index), text)
			}
		})
	}
}

func TestGStreamerIsHeldUntilItWouldStartPastTheGaps(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(h264Of(16), aacTrack)
		_, err := r.Answer(t.Context(), Request{Point: "live", File: Index, Peer: bridge.Peer{Agent: "GStreamer souphttpsrc 1.22.0"}})
		if n := len(withoutGaps(r.list(mediaPlaylist).Segments)); err != nil || n != 4 {
			t.Errorf("it is answered at %d segments: %v", n, err)
		}
	})
}
