//go:build slow

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAFilesFlashAndBeepStayTogetherAfterASeek(t *testing.T) {
	parallel(t)
	_, url := serveFolderOf(t, clip(t), "")
	p := watch(t, overTCP+" -analyzeduration 200000 -ss 2.7", url, detectors)
	requireSync(t, p, 2)
	p.requireClean(t)
}

func TestATranscodedFileIsSoughtWithTrueRangesAndRTPInfo(t *testing.T) {
	parallel(t)
	_, url := serveFolderOf(t, numberedWMV(t), "")
	p, err := testkit.PlayRTSP(t, url, gortsplib.TransportTCP)
	if err != nil {
		t.Fatal(err)
	}
	// play returns where the answer's Range starts, and its RTP-Info for the video.
	play := func(r *headers.Range) (time.Duration, uint32) {
		t.Helper()
		res, err := p.Client.Play(r)
		if err != nil {
			t.Fatal(err)
		}
		var span headers.Range
		var info headers.RTPInfo
		if span.Unmarshal(res.Header["Range"]) != nil || info.Unmarshal(res.Header["RTP-Info"]) != nil || len(info) != 2 {
			t.Fatalf("PLAY got %v", res)
		}
		return span.Value.(*headers.RangeNPT).Start, *info[0].Timestamp
	}
	pause := func() int {
		t.Helper()
		if _, err := p.Client.Pause(); err != nil {
			t.Fatal(err)
		}
		return len(p.Track("video").Frames)
	}
	p.Await(t, "video", 10)
	had := pause()
	if _, err := p.Client.Play(&headers.Range{Value: &headers.RangeNPT{Start: time.Minute}}); !strings.Contains(fmt.Sprint(err), "457") {
		t.Errorf("a seek beyond the end gave %v", err)
	}
	reached := p.Track("video").Frames[had-1].Time
	resumed, resumedRTP := play(&headers.Range{Value: &headers.RangeNPT{Start: reached + time.Millisecond}})
	p.Await(t, "video", had+1)
	sought := pause()
	at, soughtRTP := play(&headers.Range{Value: &headers.RangeNPT{Start: 2 * time.Second}})
	testkit.Eventually(t, "the file ends", func() bool { return p.Track("video").Goodbye })
	frames := p.Track("video").Frames
	apart := time.Duration(soughtRTP-resumedRTP) * time.Second / 90000
	if (resumed-reached).Abs() > 2*time.Millisecond || at != 2*time.Second || !frames[sought].Key() || len(frames)-sought != 27 ||
		(frames[sought].Time-frames[had].Time-apart).Abs() > time.Millisecond {
		t.Errorf("from %v it went on at %v, and then at %v with %d frames", reached, resumed, at, len(frames)-sought)
	}
}
