package hls

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

const ms = time.Millisecond

func TestSegmentsAndPartsKeepTheirTargetsForAnyStream(t *testing.T) {
	shapes := map[string][]bridge.Track{"both": {h264Of(16), aacTrack}, "video": {h264Of(16)}, "audio": {aacTrack}, "opus": {h264Of(16), opusTrack}}
	for name, tracks := range shapes {
		for _, frame := range []time.Duration{33367 * time.Microsecond, 250 * ms} {
			for _, keys := range []time.Duration{200 * ms, 1400 * ms, 2000 * ms, 5000 * ms, 30000 * ms} {
				t.Run(fmt.Sprint(name, frame, keys), func(t *testing.T) {
					inRig(t, func(t *testing.T, r *rig) {
						r.frame, r.keys, r.settings.Transcode.Video.KeyframeInterval = frame, keys, keys
						r.send(tracks...)
						if r.get(Index); r.now() > 2700*ms {
							t.Errorf("the first segment took %v", r.now())
						}
						var total time.Duration
						for i, g := range r.follow(40 * time.Second) {
							if total += g.Duration; keys <= maxTarget && i > 1 && !g.Parts[0].Independent {
								t.Errorf("segment %d does not start with a keyframe", i)
							}
							if data := r.kept(g.URI); name != "opus" && data != nil && !bytes.HasPrefix(data, []byte{0x47, 0x40, 0}) {
								t.Errorf("segment %d does not start with a PAT", i)
							}
						}
						if behind := r.now() - total; behind < 0 || behind > min(max(keys, minTarget), maxTarget)+1500*ms {
							t.Errorf("the segments have %v of %v", total, r.now())
						}
					})
				})
			}
		}
	}
}

// kept returns a file, or nil if it has gone.
func (r *rig) kept(name string) []byte {
	a, _ := r.ask(name)
	return a.Body
}

func TestAnOutageLeavesNoHoleAndAChangeIsMarked(t *testing.T) {
	for _, audio := range []bridge.Track{aacTrack, opusTrack} {
		inRig(t, func(t *testing.T, r *rig) {
			r.settings.HLS.Window = time.Minute
			stop := r.send(h264Of(16), audio)
			r.follow(5 * time.Second)
			stop()
			if r.follow(20 * time.Second); len(r.list(mediaPlaylist).Parts) > 0 {
				t.Error("the last moments before the outage are in no segment")
			}
			if status, err := r.Status(t.Context(), "live", viewer.Address.Addr()); err != nil || !status.Stalled {
				t.Errorf("in an outage the status is %+v, %v", status, err)
			}
			stop = r.send(h264Of(16), audio)
			r.follow(4 * time.Second)
			stop()
			r.send(h264Of(32), audio)
			time.Sleep(time.Second)
			text := string(r.get(mediaPlaylist))
			if !regexp.MustCompile(`DISCONTINUITY\n(#EXT-X-MAP.*\n)?#EXT-X-PROGRAM.*\n(#EXT-X-PART:.*\n)+#EXT-X-PRELOAD`).MatchString(text) || strings.Count(text, discontinuityTag) != 2 {
				t.Errorf("the playlist is\n%s", text)
			}
			headers := regexp.MustCompile(`MAP:URI="(.*)"`).FindAllStringSubmatch(text, -1)
			if audio.Codec == "opus" && (len(headers) != 3 || bytes.Equal(r.get(headers[1][1]), r.get(headers[2][1]))) {
				t.Errorf("the initialization sections are %q", headers)
			}
			if !strings.Contains(string(r.get(Index)), "32x16") || r.held() > r.now()-19*time.Second {
				t.Errorf("the index is %s, for %v of media", r.get(Index), r.held())
			}
			for range 70 {
				time.Sleep(time.Second)
				r.get(Index)
			}
			if list := r.list(mediaPlaylist); *list.DiscontinuitySequence != 2 || slices.ContainsFunc(list.Segments, func(g *playlist.MediaSegment) bool { return g.Discontinuity }) {
				t.Errorf("later the playlist is\n%s", r.get(mediaPlaylist))
			}
		})
	}
}

func TestATrackThatIsAboutToComeBackIsNoDiscontinuity(t *testing.T) {
	for _, first := range []bridge.Track{h264Of(16), aacTrack} {
		inRig(t, func(t *testing.T, r *rig) {
			stop := r.send(h264Of(16), aacTrack)
			r.follow(3 * time.Second)
			stop()
			stop = r.sendFormat(r.stream, &bridge.Format{Tracks: []bridge.Track{first}, Partial: true})
			time.Sleep(250 * ms)
			stop()
			r.send(h264Of(16), aacTrack)
			r.follow(4 * time.Second)
			if text := string(r.get(mediaPlaylist)); strings.Contains(text, discontinuityTag) {
				t.Errorf("with the %s back first, the playlist is\n%s", first.Kind, text)
			}
		})
	}
}

func TestSoundGoesOnWithoutAPictureThatNeverComes(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(aacTrack)
		r.stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{h264Of(16), aacTrack}})
		if segments := r.follow(20 * time.Second); len(segments) < 8 {
			t.Errorf("there are %d segments", len(segments))
		}
	})
}

func TestAPointWithG711IsServedWithAAC(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.settings.Transcode.Audio.Codec, r.withAAC = config.PCMU, bridge.NewStream(nil)
		r.send(h264Of(16), g711Track)
		r.sendTo(r.withAAC, h264Of(16), aacTrack)
		if index := string(r.get(Index)); !strings.Contains(index, `CODECS="avc1.42c00a,mp4a.40.2"`) || len(r.stream.Readers()) > 0 {
			t.Errorf("the index is %s", index)
		}
	})
}

func TestAReloadToG711KeepsThePlaylistAndItsSound(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.settings.HLS.Window, r.withAAC = time.Minute, bridge.NewStream(nil)
		r.sendTo(r.withAAC, h264Of(16), aacTrack)
		stop := r.send(h264Of(16), aacTrack)
		r.follow(5 * time.Second)
		stop()
		r.send(h264Of(16), g711Track)
		r.follow(6 * time.Second)
		media := r.demux(mediaPlaylist)
		for name, times := range map[string][]time.Duration{"video": media.video, "audio": media.audio} {
			if step := longestStep(times); step > 110*ms || times[len(times)-1]-times[0] < 11*time.Second {
				t.Errorf("the %s has a step of %v, and runs from %v to %v", name, step, times[0], times[len(times)-1])
			}
		}
	})
}

func TestCuesAreShownAtTheirTimeOrAsSoonAsTheyCan(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		add := func(at time.Duration, text string) {
			r.cues.Add(module.Cue{Time: at, Duration: 3 * time.Second, Text: text, At: time.Now()})
		}
		add(0, "stale")
		time.Sleep(time.Minute)
		r.send(h264Of(16), aacTrack)
		r.follow(4 * time.Second)
		add(r.now()-5*time.Second, "late")
		add(67*time.Second, "early <b> --> 字")
		r.follow(6 * time.Second)
		var all string
		for _, g := range r.list(captionsPlaylist).Segments {
			text := string(r.get(g.URI))
			if all += text; !strings.HasPrefix(text, vttHeader) || strings.Count(text, "late") > 1 {
				t.Errorf("a segment is %q", text)
			}
		}
		early := "\n00:00:17.001 --> 00:00:20.001\nearly &lt;b&gt; --&gt; 字\n"
		if strings.Count(all, early) < 2 || !regexp.MustCompile(`00:00:1[56]\.\d+ --> 00:00:1[89]\.\d+\nlate`).MatchString(all) || strings.Contains(all, "stale") {
			t.Errorf("the subtitles are\n%s", all)
		}
	})
}

func TestReorderedFramesAreDecodedInOrderAndInTime(t *testing.T) {
	var clock decodingClock
	last := -time.Hour
	for _, start := range []time.Duration{0, time.Minute} {
		for i, n := range []time.Duration{0, 4, 2, 1, 3, 8, 6, 5, 7} {
			pts := start + n*40*ms
			dts := clock.next(&bridge.Packet{Time: pts, Key: i == 0}, 2)
			if want := start + time.Duration(i-2)*40*ms; dts != want || dts <= last || dts > pts {
				t.Errorf("the frame at %v is decoded at %v, want %v", pts, dts, want)
			}
			last = dts
		}
	}
}

func TestPartsFollowOneAnotherWhateverTheTimes(t *testing.T) {
	l, _ := newLayout(&bridge.Format{Tracks: []bridge.Track{h264Of(16), aacTrack}})
	steps := rapid.SampledFrom([]time.Duration{-5000 * ms, -30 * ms, 0, 20 * ms, 20 * ms, 20 * ms, 250 * ms, 250 * ms, 900 * ms, 1900 * ms, time.Hour})
	rapid.Check(t, func(t *rapid.T) {
		end, start, whole := epoch, epoch, true
		latest := map[bool]time.Duration{}
		c := newCutter(2*time.Second, 400*ms, func(s chunk) error {
			if s.first {
				start = s.start
			}
			if s.start != end || s.end <= s.start || s.first != whole || len(s.samples) == 0 || s.end-start >= 2500*ms {
				t.Fatalf("after %v, in a segment from %v, comes %+v", end, start, s)
			}
			for _, sample := range s.samples {
				if sample.dts <= latest[sample.video] {
					t.Fatalf("%v follows %v", sample.dts, latest[sample.video])
				}
				latest[sample.video] = sample.dts
			}
			end, whole = s.end, s.last
			return nil
		})
		_ = c.change(l)
		var at time.Duration
		for range rapid.IntRange(1, 300).Draw(t, "samples") {
			at += steps.Draw(t, "step")
			switch n := rapid.IntRange(0, 40).Draw(t, "kind"); n {
			case 39:
				_ = c.finish()
			case 40:
				_ = c.change(l)
			default:
				_ = c.add(sample{video: n%2 == 0, key: n%2 == 1 || n%8 == 0, pts: at, dts: at})
			}
		}
	})
}
