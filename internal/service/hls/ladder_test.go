package hls

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

// inLadder runs a test on a point with the renditions "32x" and "16x", whose playlists keep
// all that the test sends.
func inLadder(t *testing.T, test func(t *testing.T, r *rig, middle, small *rung)) {
	inRig(t, func(t *testing.T, r *rig) {
		r.settings.HLS.Window = 2 * time.Minute
		test(t, r, r.addRendition("32x", 32), r.addRendition("16x", 16))
	})
}

// requireMainTimes checks that a rendition has the frames of the main variant, up to its end.
func (r *rig) requireMainTimes(rendition, owners string) {
	r.t.Helper()
	own, main := r.demux(playlistOf(rendition)), r.demux(mediaPlaylist)
	if len(own.video) < len(main.video)-60 || !slices.Equal(own.audio, main.audio[:len(own.audio)]) || own.owners != owners {
		r.t.Errorf("%s has %d of %d frames, the video of %q, and %d of %d audio packets",
			rendition, len(own.video), len(main.video), own.owners, len(own.audio), len(main.audio))
	}
	for i := range min(len(own.video), len(main.video)) {
		if own.video[i] != main.video[i] {
			r.t.Fatalf("frame %d of %s is at %v, and that of the main variant at %v", i, rendition, own.video[i], main.video[i])
		}
	}
}

func TestTheFirstIndexDescribesEachRendition(t *testing.T) {
	for _, age := range []time.Duration{0, 21 * time.Second} {
		inLadder(t, func(t *testing.T, r *rig, _, small *rung) {
			small.lag = 200 * ms
			r.addRendition("64x", 48).inactive = true
			r.stream.KeepHistory()
			r.send(h264Of(48), aacTrack)
			time.Sleep(age)
			if got := r.listed(); got != "48x16 32x16 16x16" || r.now() > age+2700*ms {
				t.Fatalf("after %v the index lists %s", r.now()-age, got)
			}
			r.watch(10*time.Second, "32x", "16x")
			for _, v := range r.index().Variants {
				var bits, seconds, peak float64
				for _, g := range withoutGaps(r.list(v.URI).Segments) {
					size := float64(8 * len(r.get(g.URI)))
					bits, seconds, peak = bits+size, seconds+g.Duration.Seconds(), max(peak, size/g.Duration.Seconds())
				}
				if math.Abs(float64(*v.AverageBandwidth)-bits/seconds) > 2 || math.Abs(float64(v.Bandwidth)-peak) > 2 || *v.FrameRate != 25 ||
					len(v.Codecs) != 2 || v.Subtitles != subtitlesGroup || v.ClosedCaptions != closedCaptionsGroup {
					t.Errorf("%s has %.0f b/s and a peak of %.0f, and the index is\n%s", v.URI, bits/seconds, peak, r.get(Index))
				}
			}
			r.requireMainTimes("32x", "b")
			r.requireMainTimes("16x", "a")
			if status, _ := r.Status(t.Context(), "live", viewer.Address.Addr()); fmt.Sprint(status.Renditions) != "[{main 48 16} {32x 32 16} {16x 16 16}]" {
				t.Errorf("the status has %v", status.Renditions)
			}
			if _, err := r.ask(playlistOf("99p")); !errors.Is(err, module.ErrNoVariant) || !bytes.Contains(r.get(playlistOf("64x")), []byte("#EXTINF")) {
				t.Errorf("an unknown rendition gives %v", err)
			}
		})
	}
}

func TestTheIndexCanBeAskedForOneRendition(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, _ *rung) {
		middle.inactive = true
		r.send(h264Of(48), aacTrack)
		for name, want := range map[string]string{"main": mediaPlaylist, "32x": mediaPlaylist, "16x": playlistOf("16x")} {
			if text := string(r.get(Index + "?rendition=" + name)); strings.Count(text, "STREAM-INF") != 1 || !strings.Contains(text, want) || !strings.Contains(text, captionsPlaylist) {
				t.Errorf("for %s the index is\n%s", name, text)
			}
		}
		if _, err := r.ask(Index + "?rendition=big"); !errors.Is(err, module.ErrNoVariant) || !strings.Contains(err.Error(), "main or 32x or 16x") {
			t.Errorf("an unknown rendition gives %v", err)
		}
	})
}

func TestOnlyALadderDeclaresAtLeastItsEncodersBitrates(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, small *rung) {
		video := h264Of(48)
		video.Bitrate = 2_000_000
		r.send(video, aacTrack)
		with := r.index().Variants[0].Bandwidth
		r.change(func() { middle.removed, small.removed = true, true })
		r.watch(time.Second)
		if without := r.index().Variants[0].Bandwidth; with != video.Bitrate || without >= with {
			t.Errorf("BANDWIDTH is %d with renditions, and %d without", with, without)
		}
	})
}

func TestRenditionsStayAlignedAcrossOutagesAndChanges(t *testing.T) {
	for _, audio := range [][]bridge.Track{{aacTrack}, {opusTrack}, nil} {
		for _, keys := range []time.Duration{800 * ms, 2 * time.Second, 7 * time.Second} {
			inLadder(t, func(t *testing.T, r *rig, middle, small *rung) {
				r.keys, middle.inactive, small.lag = keys, true, 90*ms
				for _, step := range []struct {
					width  int
					outage time.Duration
				}{{48, 700 * ms}, {48, 9 * time.Second}, {48, 0}, {32, 0}} {
					stop := r.send(append([]bridge.Track{h264Of(step.width)}, audio...)...)
					r.watch(5*time.Second, "16x")
					stop()
					r.watch(step.outage, "16x")
				}
				r.stream.End()
				time.Sleep(time.Second)
				if own := r.list(playlistOf("16x")); !own.Endlist || len(own.Segments) != len(r.list(mediaPlaylist).Segments) {
					t.Errorf("at the end the playlist is\n%s", r.get(playlistOf("16x")))
				}
				if len(audio) == 0 || audio[0].Codec == "aac" {
					r.requireMainTimes("16x", "a")
				}
			})
		}
	}
}

func TestAFailingRenditionPlaysOnAndSparesTheOthers(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, _ *rung) {
		r.addRendition("8x", 16).hung = true
		r.send(h264Of(48), aacTrack)
		r.watch(4500*ms, "32x", "16x", "8x")
		r.change(func() { middle.crashed = true })
		for range 15 {
			target := r.next()
			asked := time.Now()
			r.get(target)
			r.get(strings.Replace(target, mediaPlaylist, playlistOf("16x"), 1))
			if held := time.Since(asked); held > 450*ms {
				t.Fatalf("the others' parts took %v", held)
			}
		}
		r.change(func() { middle.crashed = false })
		r.watch(7*time.Second, "32x", "16x", "8x")
		r.requireMainTimes("16x", "a")
		r.requireMainTimes("8x", "m")
		crashed := r.demux(playlistOf("32x"))
		if crashed.owners != "bmb" || longestStep(crashed.video) > r.keys+ms || longestStep(crashed.audio) > 110*ms {
			t.Errorf("the crashed rendition has %+v", crashed)
		}
		if got := r.listed(); got != "48x16 32x16 16x16" || strings.Contains(string(r.get(playlistOf("32x"))), discontinuityTag) {
			t.Errorf("the index lists %s", got)
		}
	})
}

func TestAMissingRenditionGetsStillsFirstAndThenTheWholeMainVideo(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, _ *rung) {
		r.send(h264Of(48), aacTrack)
		r.watch(3500*ms, "32x")
		r.change(func() { middle.crashed = true })
		r.watch(11*time.Second, "32x")
		var frames []int
		for _, g := range withoutGaps(r.list(playlistOf("32x")).Segments)[2:] {
			var d demuxed
			r.demuxSegment(g.URI, &d)
			frames = append(frames, len(d.video))
		}
		if !slices.Equal(frames, []int{1, 1, 1, 50, 50}) {
			t.Errorf("after the crash the segments have %v frames", frames)
		}
	})
}

func TestASlowRenditionKeepsItsOwnVideoUpToATargetDuration(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, small *rung) {
		r.send(h264Of(48), aacTrack)
		r.watch(3*time.Second, "32x", "16x")
		for range 35 {
			r.change(func() { middle.lag, small.lag = middle.lag+40*ms, small.lag+120*ms })
			r.watch(300*ms, "32x", "16x")
		}
		r.watch(6*time.Second, "32x", "16x")
		r.requireMainTimes("32x", "b")
		if owners := r.demux(playlistOf("16x")).owners; owners != "am" {
			t.Errorf("the rendition that is 4 s behind has the video of %q", owners)
		}
	})
}

func TestReloadsAddChangeAndRemoveRenditionsUnderTheirViewers(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.settings.HLS.Window = time.Minute
		r.send(h264Of(48), aacTrack)
		r.watch(5 * time.Second)
		added := r.addRendition("32x", 32)
		r.watch(500 * ms)
		for _, step := range []struct {
			change func()
			listed string
		}{
			{func() {}, "48x16 32x16"},
			{func() { added.width = 16 }, "48x16 16x16"},
			{func() { added.inactive, added.width = true, 48 }, "48x16"},
			{func() { added.inactive, added.width = false, 32 }, "48x16 32x16"},
			{func() { added.removed = true }, "48x16"},
		} {
			r.change(step.change)
			r.watch(6*time.Second, "32x")
			if got := r.listed(); got != step.listed {
				t.Errorf("at %v the index lists %s, want %s", r.now(), got, step.listed)
			}
		}
		if d := r.demux(playlistOf("32x")); d.owners != "mbacbm" || longestStep(d.video) > r.frame+ms {
			t.Errorf("the rendition has the video of %q, with a step of %v", d.owners, longestStep(d.video))
		}
		r.watch(2*r.settings.HLS.Window + 3*time.Second)
		if current, _ := r.sessionsOf("live"); len(current.renditions) > 0 || len(added.stream.Readers()) > 0 {
			t.Error("a removed rendition is muxed for nobody")
		}
		r.watch(time.Second, "32x")
	})
}

func TestARemovedRenditionFinishesItsSegmentAndThenHasTheMainVideo(t *testing.T) {
	inLadder(t, func(_ *testing.T, r *rig, middle, _ *rung) {
		r.send(h264Of(48), aacTrack)
		r.watch(2500*ms, "32x")
		r.change(func() { middle.removed = true })
		r.watch(5*time.Second, "32x")
		r.requireMainTimes("32x", "bm")
	})
}

func TestFollowersAreBoundedHoweverManyRenditionsComeAndGo(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.frame, r.settings.HLS.Window = 500*ms, 5*time.Minute
		r.send(h264Of(48))
		for i := range maxKnownNames + 1 {
			added := r.addRendition(fmt.Sprint(i+1, "p"), 16)
			r.watch(2200 * ms)
			r.change(func() { added.removed, added.crashed = true, true })
		}
		current, _ := r.sessionsOf("live")
		r.get(playlistOf("2p"))
		if _, err := r.ask(playlistOf("1p")); !errors.Is(err, module.ErrNoVariant) || len(current.renditions) != maxFollowers {
			t.Errorf("%d renditions are muxed, and the first gives %v", len(current.renditions), err)
		}
	})
}

func TestInFMP4OtherVideoGetsItsOwnHeader(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, middle, _ *rung) {
		r.send(h264Of(48), opusTrack)
		for _, crashed := range []bool{false, true, false} {
			r.change(func() { middle.crashed = crashed })
			r.watch(5*time.Second, "32x")
		}
		text := string(r.get(playlistOf("32x")))
		headers := regexp.MustCompile(`MAP:URI="(.*)"`).FindAllStringSubmatch(text, -1)
		if len(headers) != 3 || strings.Contains(text, discontinuityTag) {
			t.Fatalf("the playlist is\n%s", text)
		}
		own, main := r.get(headers[0][1]), r.get(r.list(mediaPlaylist).Map.URI)
		if bytes.Equal(own, main) || !bytes.Equal(r.get(headers[1][1]), main) || !bytes.Equal(r.get(headers[2][1]), own) {
			t.Errorf("the headers %q are not its own, the main one, and its own", headers)
		}
	})
}

func TestEachPlaylistReportsTheOthersAndCanBeAskedForTheirLatestPart(t *testing.T) {
	inLadder(t, func(t *testing.T, r *rig, _, small *rung) {
		small.lag = 450 * ms
		r.send(h264Of(48), aacTrack)
		r.watch(5 * time.Second)
		for range 6 {
			r.get(r.next())
			main := r.list(mediaPlaylist)
			var reported []string
			for _, report := range main.RenditionReport {
				reported = append(reported, report.URI)
				list := r.list(report.URI)
				if msn := list.MediaSequence + len(list.Segments); len(list.Parts) > 0 && (report.LastMSN > msn || report.LastMSN == msn && *report.LastPart >= len(list.Parts)) {
					t.Errorf("the report %+v is ahead of\n%s", report, r.get(report.URI))
				}
			}
			if want := []string{playlistOf("32x"), playlistOf("16x"), captionsPlaylist}; !slices.Equal(reported, want) {
				t.Errorf("the main playlist reports %v", reported)
			}
			if a, err := r.ask(strings.Replace(r.next(), mediaPlaylist, playlistOf("16x"), 1)); err != nil || a.Lifetime == time.Second {
				t.Errorf("a switch to the slow rendition gives %v, to be kept for %v", err, a.Lifetime)
			}
			r.get(r.list(playlistOf("16x")).PreloadHint.URI)
		}
	})
}
