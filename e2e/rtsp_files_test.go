package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// numberedWMV has 75 frames, whose brightness is 20 and twice their number.
func numberedWMV(t *testing.T) string {
	return testkit.Make(t, "-f lavfi -i color=s=64x64:r=25:d=3,geq=20+2*N:128:128 -f lavfi -i sine=d=3 -c:v wmv2 -q:v 1 -g 50 -c:a wmav2")
}

func serveFolderOf(t *testing.T, path, settings string) (s *server, url string) {
	s = serveNative(t, fmt.Sprintf("points: {archive: {directory: %q}}\n%s", filepath.Dir(path), settings))
	return s, s.url("rtsp", "archive/"+filepath.Base(path))
}

// brightnessNumbers plays a numbered file to its end, which FFmpeg knows only by BYE.
func brightnessNumbers(t *testing.T, before, url string) (numbers []int) {
	args := slices.Concat(strings.Fields("-v error -nostdin "+before), []string{"-i", url},
		strings.Fields(decoded+" -vf scale=2:2 -pix_fmt yuv420p -f rawvideo -"))
	for pixels := range slices.Chunk(testkit.Run(t, "ffmpeg", args...), 6) {
		numbers = append(numbers, int(math.Round(float64(pixels[0])/2))-10)
	}
	return numbers
}

func TestAFileIsTranscodedFromItsFirstOrSoughtFrameToItsLast(t *testing.T) {
	parallel(t)
	_, url := serveFolderOf(t, numberedWMV(t), "")
	for name, c := range map[string]struct {
		options string
		// FFmpeg adds the start time that it has probed to that of a seek.
		first, slack int
	}{"tcp": {overTCP, 0, 0}, "udp": {overUDP, 0, 0}, "seek": {overTCP + " -analyzeduration 200000 -ss 1.5", 36, 2}} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			got := brightnessNumbers(t, c.options, url)
			if len(got) == 0 || got[0] < c.first || got[0] > c.first+c.slack || got[0]+len(got) != 75 {
				t.Fatalf("got the frames %v, want %d to 74", got, c.first)
			}
			for i, n := range got {
				if max(n-got[0]-i, got[0]+i-n) > 1 { // the codecs are lossy
					t.Fatalf("got the frames %v", got)
				}
			}
		})
	}
}

func TestFileTranscodesAreCappedAndAnAbandonedOneMakesRoom(t *testing.T) {
	parallel(t)
	s, url := serveFolderOf(t, numberedWMV(t), "limits: {file_transcodes: 1}")
	u, err := base.ParseURL(url)
	if err != nil {
		t.Fatal(err)
	}
	describe := func() (*gortsplib.Client, error) {
		c := &gortsplib.Client{Scheme: u.Scheme, Host: u.Host, ReadTimeout: time.Minute}
		if err := c.Start2(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(c.Close)
		_, res, err := c.Describe(u)
		if err == nil && !strings.Contains(string(res.Body), "a=range:npt=0.000-3.0") {
			t.Errorf("the description is %s", res.Body)
		}
		return c, err
	}
	gone, err := describe()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := describe(); !strings.Contains(fmt.Sprint(err), "limits.file_transcodes") {
		t.Errorf("a second player got %v", err)
	}
	gone.Close()
	s.awaitPlayers(t, "archive", 0)
	if _, err := describe(); err != nil {
		t.Errorf("once the first had left, another got %v", err)
	}
}

// gortsplib's client always sends a Range, so this one's is taken out.
func TestATranscodedFileResumesWhereItWasPaused(t *testing.T) {
	parallel(t)
	_, url := serveFolderOf(t, numberedWMV(t), "")
	p, err := testkit.PlayRTSP(t, url, gortsplib.TransportTCP)
	if err != nil {
		t.Fatal(err)
	}
	p.Await(t, "video", 10)
	if _, err := p.Client.Pause(); err != nil {
		t.Fatal(err)
	}
	had := p.Track("video").Frames
	time.Sleep(300 * time.Millisecond) // the pause
	p.Client.OnRequest = func(req *base.Request) { delete(req.Header, "Range") }
	res, err := p.Client.Play(nil)
	var span headers.Range
	if err != nil || span.Unmarshal(res.Header["Range"]) != nil {
		t.Fatalf("PLAY got %v and %v", res, err)
	}
	testkit.Eventually(t, "the file ends", func() bool { return p.Track("video").Goodbye })
	video, ahead := p.Track("video"), span.Value.(*headers.RangeNPT).Start-had[len(had)-1].Time
	if len(video.Frames) != 75 || video.Lost > 0 || ahead < -time.Millisecond || ahead > 41*time.Millisecond {
		t.Errorf("it went on %v after the last frame, and got %d of 75", ahead, len(video.Frames))
	}
}
