package e2e

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// frame is a line of FFmpeg's framemd5.
type frame struct {
	time float64
	size int
	hash string
}

// stream is all that framemd5 says of one stream.
type stream struct {
	facts  map[string]string // such as "media_type" and "dimensions"
	frames []frame
}

func (s stream) hashes() []string {
	hashes := make([]string, len(s.frames))
	for i, f := range s.frames {
		hashes[i] = f.hash
	}
	return hashes
}

var factLine = regexp.MustCompile(`^#(\w+) (\d+): (.*)`)

func parseFrameMD5(text string) []stream {
	var streams []stream
	for line := range strings.Lines(text) {
		if m := factLine.FindStringSubmatch(line); m != nil {
			index := int(number(m[2]))
			for len(streams) <= index {
				streams = append(streams, stream{facts: map[string]string{}})
			}
			streams[index].facts[m[1]] = m[3]
		} else if fields := strings.Split(line, ","); len(fields) >= 6 && line[0] != '#' && strings.HasSuffix(line, "\n") {
			s := &streams[int(number(fields[0]))]
			num, den, _ := strings.Cut(s.facts["tb"], "/")
			s.frames = append(s.frames, frame{
				time: number(fields[2]) * number(num) / number(den), size: int(number(fields[4])), hash: strings.TrimSpace(fields[5]),
			})
		}
	}
	return streams
}

func number(s string) float64 {
	f, _ := strconv.ParseFloat(strings.TrimSpace(s), 64) // nonsense reads as zero, and fails the test that needs it
	return f
}

func ofType(streams []stream, mediaType string) stream {
	if i := slices.IndexFunc(streams, func(s stream) bool { return s.facts["media_type"] == mediaType }); i >= 0 {
		return streams[i]
	}
	return stream{}
}

// ffmpegPlayer is ffmpeg printing a hash for each frame of its input.
type ffmpegPlayer struct {
	*process
	out *testkit.Log
}

// watch starts ffmpeg on a URL or file. Before and after are its options for the
// input and the output, split at spaces.
func watch(t testing.TB, before, input, after string) *ffmpegPlayer {
	t.Helper()
	args := slices.Concat(strings.Fields("-nostdin -hide_banner -nostats "+before), []string{"-i", input},
		strings.Fields(after+" -flush_packets 1 -max_interleave_delta 1 -f framemd5 -"))
	p := &ffmpegPlayer{process: newProcess(t, testkit.Tool(t, "ffmpeg"), args...), out: &testkit.Log{}}
	p.Stdout = p.out
	p.start(t)
	return p
}

const (
	overTCP = "-rtsp_transport tcp"
	overUDP = "-rtsp_transport udp"
	// decoded gives each frame once, with its own time.
	decoded = "-vsync passthrough -enc_time_base -1"
	// uncut and copied give the frames as they are in the container.
	uncut  = "-fflags +noparse -probesize 32768 -analyzeduration 500000"
	copied = "-map 0:V? -map 0:a? -c copy -copyinkf"
)

func (p *ffmpegPlayer) streams() []stream { return parseFrameMD5(p.out.String()) }

// await waits until done is true of what the player has got.
func (p *ffmpegPlayer) await(t testing.TB, what string, done func([]stream) bool) []stream {
	t.Helper()
	testkit.Eventually(t, what, func() bool {
		time.Sleep(50 * time.Millisecond) // since each look parses all of the output
		return !p.running() || done(p.streams())
	})
	if !done(p.streams()) {
		t.Fatalf("ffmpeg ended before %s", what)
	}
	return p.streams()
}

// awaitFrames waits until the player has n more frames of each of the media types.
func (p *ffmpegPlayer) awaitFrames(t testing.TB, n int, mediaTypes ...string) []stream {
	t.Helper()
	had := p.streams()
	return p.await(t, "it has frames of "+strings.Join(mediaTypes, " and "), func(streams []stream) bool {
		return !slices.ContainsFunc(mediaTypes, func(m string) bool { return len(ofType(streams, m).frames) < len(ofType(had, m).frames)+n })
	})
}

// finish waits for the end of a finite input.
func (p *ffmpegPlayer) finish(t testing.TB) []stream {
	t.Helper()
	if err := p.wait(t); err != nil {
		t.Fatal(err)
	}
	return p.streams()
}

var decodingError = regexp.MustCompile(`(?im)^\[(h264|aac|opus|rtsp) @.*(error|invalid|non-existing|no frame|missed|corrupt).*`)

// requireClean fails if a decoder of the transcoded stream has complained.
func (p *ffmpegPlayer) requireClean(t testing.TB) {
	t.Helper()
	if complaint := decodingError.FindString(p.log.String()); complaint != "" {
		t.Errorf("ffmpeg complained: %s", complaint)
	}
}

// requireRun fails unless got is an unbroken run of the frames of a looped source.
func requireRun(t testing.TB, got, source []string) {
	t.Helper()
	best := 0
	for start := range source {
		n := 0
		for n < len(got) && got[n] == source[(start+n)%len(source)] {
			n++
		}
		best = max(best, n)
	}
	if len(got) == 0 || best < len(got) {
		t.Errorf("only the first %d of the player's %d frames follow the source's", best, len(got))
	}
}

func requireRising(t testing.TB, s stream) {
	t.Helper()
	for i := 1; i < len(s.frames); i++ {
		if s.frames[i].time < s.frames[i-1].time {
			t.Fatalf("the time of the %s goes back from %.3f to %.3f", s.facts["media_type"], s.frames[i-1].time, s.frames[i].time)
		}
	}
}
