package transcode

import (
	"bytes"
	"context"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

// turnsSparse plays a file through a point and a trackSelector, in a synctest bubble, and reports
// whether the video stage would have begun to repeat pictures.
func turnsSparse(t *testing.T, file []byte) (sparse bool) {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	point, log := bridge.NewPoint("live", bridge.PointOptions{}), testkit.NewLog(t).Logger()
	defer point.Close()
	input, err := asfplay.Open(bytes.NewReader(file))
	must(err)
	source, err := point.Claim(bridge.Peer{})
	must(err)
	feed := asftrack.NewFeed(source)
	_, err = feed.Header(input.Header)
	must(err)
	reader, err := point.Stream().Subscribe(bridge.ReaderOptions{})
	must(err)
	out := newOutput(bridge.NewStream(log), nil)
	go newTrackSelector(point.Stream(), "", out, log).run(t.Context(), reader)
	ctx, ended := context.WithCancelCause(t.Context())
	go func() {
		err := input.Play(ctx, feed.Packet, asfplay.Options{Logger: log})
		sleep.Until(ctx, input.Ends())
		ended(err)
	}()
	for sleep.For(ctx, gapPoll) {
		sparse = sparse || out.gaps.sparse()
	}
	return sparse
}

func TestRealVideoIsSparseOnlyIfItHasAGap(t *testing.T) {
	for name, want := range map[string]bool{
		"mswin-TallShip-medium.wmv": false, "mswin-smooth.wmv": false, "wpf-msdn-news.wmv": false, "wpf-bee.wmv": false,
		"peercast-live-rebuilt.wmv": false, "moon-timecode-short-wmv9src.wmv": false,
		"mswin-seattle.wmv": true, // its first three pictures are 2 s apart
	} {
		t.Run(name, func(t *testing.T) {
			file := testkit.ReadShared(t, "asf/"+name)
			synctest.Test(t, func(t *testing.T) {
				if got := turnsSparse(t, file); got != want {
					t.Errorf("it turns sparse: %t", got)
				}
			})
		})
	}
}

func TestVideoIsSparseByItsFrameRateAndNotByItsBitrate(t *testing.T) {
	const sound = " -f lavfi -i sine=d=12 -c:a wmav2"
	for inputs, want := range map[string]bool{
		"color=s=160x120:r=5:d=12": false, "testsrc=s=160x120:r=4:d=12" + sound: false,
		"testsrc=s=160x120:r=2:d=12" + sound: true, "testsrc=s=160x120:r=1:d=12": true, "color=s=16x16:r=1/20:d=60": true,
	} {
		t.Run(inputs, func(t *testing.T) {
			file, err := os.ReadFile(testkit.Make(t, "-f lavfi -i "+inputs+" -c:v wmv2"))
			if err != nil {
				t.Fatal(err)
			}
			synctest.Test(t, func(t *testing.T) {
				if got := turnsSparse(t, file); got != want {
					t.Errorf("it turns sparse: %t", got)
				}
			})
		})
	}
}

func TestPicturesAreSteadyAgainAfterAMinuteWithoutAGapAndThenAfterTwo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var gaps gapDetector
		gaps.restart(func() bridge.Presence { return bridge.Presence{} })
		gaps.expectAudio(true)
		began := time.Now()
		picture := func() {
			gaps.observe([]heldPacket{{packet: &bridge.Packet{Time: time.Since(began)}, due: time.Now()}}, nil)
		}
		for _, want := range []time.Duration{time.Minute, 2 * time.Minute} {
			picture()
			if time.Sleep(time.Second); gaps.sparse() {
				t.Error("an outage is taken for a gap")
			}
			if gaps.observeAudio(time.Now(), time.Since(began)-time.Second); gaps.sparse() {
				t.Error("the first sound after a stall is taken for a gap")
			}
			if gaps.observeAudio(time.Now(), time.Since(began)); !gaps.sparse() {
				t.Error("a second of sound alone is no gap")
			}
			resumed := time.Now()
			for picture(); !gaps.recovered(); picture() {
				time.Sleep(40 * time.Millisecond)
			}
			if took := time.Since(resumed); took != want {
				t.Errorf("they are steady after %v, want %v", took, want)
			}
		}
	})
}

func TestARepeaterFollowsTheProgrammeAndLosesNoPicture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const ms = time.Millisecond
		began, pictures := time.Now(), make(chan nut.Frame, 1)
		r := &repeater{pictures: pictures, next: &nut.Frame{Data: []byte("a")}, position: func() (time.Duration, bool) {
			return time.Since(began), time.Since(began) < 5*time.Minute
		}}
		send := func(after, at time.Duration, data string) {
			time.AfterFunc(after, func() { pictures <- nut.Frame{Time: at, Data: []byte(data)} })
		}
		send(3*time.Minute, 3*time.Minute+time.Second, "early")
		send(4*time.Minute+20*ms, 4*time.Minute-time.Second, "late")
		time.AfterFunc(6*time.Minute, func() { close(pictures) })
		first, last := map[string]time.Duration{}, -repeatPeriod
		for batch, err := r.Read(t.Context()); err == nil; batch, err = r.Read(t.Context()) {
			p := batch.Packets[0]
			if step := p.Time - last; step <= 0 || step > maxPictureStep || time.Since(began)-p.Time > repeatAfter {
				t.Fatalf("at %v, %v follows %v", time.Since(began), p.Time, last)
			}
			if _, seen := first[string(p.Data)]; !seen {
				first[string(p.Data)] = p.Time
			}
			last = p.Time
		}
		if first["early"] != 3*time.Minute+time.Second || first["late"] != 4*time.Minute+repeatPeriod || last > 5*time.Minute {
			t.Errorf("the pictures begin at %v, and end at %v", first, last)
		}
	})
}

func TestRepeatsMakeWayForMotionThatLagsTheSound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const frame, lag = 40 * time.Millisecond, time.Second
		began, pictures := time.Now(), make(chan nut.Frame, 1)
		r := &repeater{pictures: pictures, next: &nut.Frame{}, position: func() (time.Duration, bool) { return time.Since(began), true }}
		go func() {
			defer close(pictures)
			for time.Sleep(5 * time.Second); time.Since(began) < 10*time.Second; time.Sleep(frame) {
				pictures <- nut.Frame{Time: time.Since(began) - lag}
			}
		}()
		count := 0
		for batch, err := r.Read(t.Context()); err == nil; batch, err = r.Read(t.Context()) {
			if batch.Packets[0].Time >= 6*time.Second {
				count++
			}
		}
		if count != 75 {
			t.Errorf("the last three seconds have %d pictures", count)
		}
	})
}

func TestAPickerThatStartsMinutesAfterASlideFindsTheGapAtOnce(t *testing.T) {
	format, packets := readPackets(t, testkit.Make(t, "-f lavfi -i color=s=16x16:d=0.1 -f lavfi -i sine=r=8000:d=180 -c:v wmv2 -c:a wmav2 -b:a 24k"))
	synctest.Test(t, func(t *testing.T) {
		source, log, began := bridge.NewStream(nil), testkit.NewLog(t).Logger(), time.Now()
		source.SetFormat(format)
		defer source.End()
		for _, p := range packets {
			time.Sleep(time.Until(began.Add(p.Time)))
			source.Publish(p)
		}
		reader, _ := source.Subscribe(bridge.ReaderOptions{})
		out := newOutput(bridge.NewStream(log), nil)
		p := newTrackSelector(source, "", out, log)
		go p.run(t.Context(), reader)
		synctest.Wait()
		if at, _ := out.position(); !out.gaps.sparse() || !hasKeyframe(p.video.stream) || at < 179*time.Second {
			t.Errorf("at %v, sparse is %t", at, out.gaps.sparse())
		}
	})
}

func TestACaptionThatComesWhileTheSourceStallsIsNoSignOfAGap(t *testing.T) {
	format, packets := readPackets(t, testkit.Make(t, "-f lavfi -i color=s=16x16:d=2 -f lavfi -i sine=r=8000:d=2 -c:v wmv2 -c:a wmav2 -b:a 24k"))
	const captions = 9
	format.Tracks = append(format.Tracks, bridge.Track{ID: captions, Kind: bridge.Text})
	synctest.Test(t, func(t *testing.T) {
		source, log, began := bridge.NewStream(nil), testkit.NewLog(t).Logger(), time.Now()
		source.SetFormat(format)
		defer source.End()
		reader, _ := source.Subscribe(bridge.ReaderOptions{})
		out := newOutput(bridge.NewStream(log), nil)
		go newTrackSelector(source, "", out, log).run(t.Context(), reader)
		for _, p := range packets {
			time.Sleep(time.Until(began.Add(p.Time)))
			source.Publish(p)
		}
		time.Sleep(2 * time.Second)
		source.Publish(&bridge.Packet{Track: captions, Time: time.Since(began), Key: true, Data: []byte("the last words")})
		if synctest.Wait(); out.gaps.sparse() {
			t.Error("the stall is taken for a gap in the pictures")
		}
	})
}
