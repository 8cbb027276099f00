package transcode

import (
	"math"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// A WMA block that is longer than this holds several frames.
	maxFrameBlock = 100 * time.Millisecond
	// The first sample of a run is within maxCodecDelay of the time of its first block.
	maxCodecDelay = 250 * time.Millisecond
	// maxFirstBlock bounds the audio that waits for a second block.
	maxFirstBlock = 2 * time.Second
	// timeMargin allows for ASF's milliseconds, and for the delay of FFmpeg's resampler.
	timeMargin = 5 * time.Millisecond

	noSecondBlock = time.Duration(math.MaxInt64)
)

// wmaJitter is how far the timestamps of long WMA blocks differ from their sample count, for
// seconds at a time. That is one frame of at most 64 ms, or in WMA Pro two of 46 ms.
var wmaJitter = map[string]time.Duration{
	"wmav1": 66 * time.Millisecond, "wmav2": 66 * time.Millisecond, "wmavoice": 66 * time.Millisecond,
	"wmapro": 96 * time.Millisecond,
}

// decodedAudio is PCM, which may be empty, with its time on the timeline.
type decodedAudio struct {
	at   time.Duration
	data []byte
	// splice says that the audio begins a run, whose times may be off by up to jitter.
	splice bool
	jitter time.Duration
}

// blockRun is a run of blocks with no splice in it. It holds the times of its first two
// blocks.
type blockRun struct{ first, second time.Duration }

// aligner finds where each run begins in a decoder's output, and gives that audio its time.
//
// The time that FFmpeg gives to the first block of WMA does not fit those of the rest.
// Frames straddle blocks, so every block but the first also yields a frame that began
// before it. FFmpeg also drops the frames that prime the decoder, and with them, in some
// files, the block's time. The misfit is up to 170 ms either way, and differs by version.
// So the first block's audio waits for the second's, and is placed to end where that begins.
type aligner struct {
	jitter time.Duration // zero for a codec whose times are exact
	length func(pcm []byte) time.Duration

	mu   sync.Mutex
	runs []blockRun // the run that is being decoded, and those that were fed after it

	aligned bool
	held    []byte
	// delay keeps a run from starting before the timeline does.
	delay time.Duration
}

func newAligner(track bridge.Track, length func([]byte) time.Duration) *aligner {
	return &aligner{jitter: wmaJitter[track.Codec], length: length}
}

// in takes each block on its way to the decoder. It may be called concurrently with the
// other methods.
func (a *aligner) in(p *bridge.Packet) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.runs) == 0 || p.Splice {
		a.runs = append(a.runs, blockRun{first: p.Time, second: noSecondBlock})
	} else if last := &a.runs[len(a.runs)-1]; last.second == noSecondBlock {
		last.second = p.Time
	}
}

// out takes decoded audio with its timestamp, and returns the audio whose time is now known.
func (a *aligner) out(at time.Duration, data []byte) []decodedAudio {
	a.mu.Lock()
	defer a.mu.Unlock()
	var pieces []decodedAudio
	for len(a.runs) > 1 && at >= a.runs[1].first-timeMargin {
		pieces = append(pieces, a.release()...)
		a.runs, a.aligned, a.delay = a.runs[1:], false, 0
	}
	if a.aligned || len(a.runs) == 0 {
		return []decodedAudio{{at: at + a.delay, data: data}}
	}
	run, held := a.runs[0], a.length(a.held)
	if a.jitter > 0 && at < run.second-timeMargin && held < maxFirstBlock {
		a.held = append(a.held, data...)
		return pieces
	}
	start := at - held
	if held > 0 && (start-run.first).Abs() > maxCodecDelay {
		start = run.first // audio is missing after the first block
	}
	a.aligned, a.delay = true, max(-start, 0)
	first := decodedAudio{at: start + a.delay, data: a.held, splice: true}
	if run.second-run.first > maxFrameBlock {
		first.jitter = a.jitter
	}
	a.held = nil
	return append(pieces, first, decodedAudio{at: at + a.delay, data: data})
}

// flush returns what is still held when the decoder has ended.
func (a *aligner) flush() []decodedAudio {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.release()
}

// release returns the audio of a run that has had only one block. The caller holds the mutex.
func (a *aligner) release() []decodedAudio {
	if len(a.held) == 0 {
		return nil
	}
	audio := decodedAudio{at: a.runs[0].first, data: a.held, splice: true}
	a.held = nil
	return []decodedAudio{audio}
}
