package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// BenchmarkUtteranceToCue measures from the push of an utterance's last word to its
// cue, on the LibriVox clips. The target is 2 s.
func BenchmarkUtteranceToCue(b *testing.B) {
	needsSpeech(b)
	reading := newReading(b)
	var delays []time.Duration
	for b.Loop() {
		s := serveNative(b, "points: {live: {captions: {server: builtin}}}")
		s.log.Await(b, "transcoding engine chosen")
		pictures, err := pushTimed(b, reading.path, s.url("http", "live"))
		if err != nil {
			b.Fatal(err)
		}
		s.await(b, "live", "the reading is recognised", func(p admin.Point) bool { return p.Captions.Pending == 0 })
		for _, c := range s.cues(b, "live") {
			const picturesPerSecond = 10
			delays = append(delays, c.At.Sub(pictures[int((c.Time+c.Duration)*picturesPerSecond)]))
		}
	}
	reportSpread(b, delays)
}

// BenchmarkSayToAudio measures from a request to the API to the first AAC frame that
// is not silence at an RTSP player. The target is 500 ms.
func BenchmarkSayToAudio(b *testing.B) {
	needsSpeech(b)
	s := serveNative(b, announcing)
	s.loop(b, silentFilm(b), "live")
	player, err := testkit.PlayRTSP(b, s.url("rtsp", "live"), gortsplib.TransportTCP)
	if err != nil {
		b.Fatal(err)
	}
	player.Await(b, "audio", 100)
	var delays []time.Duration
	for b.Loop() {
		for range 10 {
			start := time.Now()
			if _, err := (admin.Client{Address: s.admin}).Say(b.Context(), "live", admin.SayRequest{Text: "The meeting resumes at two."}); err != nil {
				b.Fatal(err)
			}
			time.Sleep(3100 * time.Millisecond)
			const silentSize = 50
			frames := player.Track("audio").Frames
			i := slices.IndexFunc(frames, func(f testkit.RTPFrame) bool { return f.Arrived.After(start) && len(f.Units[0]) > silentSize })
			if i < 0 || frames[i-1].Arrived.Before(start) {
				b.Fatal("there was no silence, or no speech after it")
			}
			delays = append(delays, frames[i].Arrived.Sub(start))
		}
	}
	reportSpread(b, delays)
}
