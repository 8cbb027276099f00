package recognize

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	// resultTimeout is how long the server may take after an utterance has begun.
	resultTimeout = 30 * time.Second
	// sendAhead is how much audio is kept queued in the session, to absorb
	// scheduling delays in this process.
	sendAhead = 3 * pcm.Frame
	// An utterance is followed by this much trailing silence, and then by the
	// end of audio. The short trail is for Options.HeedsEnd.
	longTrail, shortTrail = 3 * time.Second, 2 * pcm.Frame
	// maxRequests bounds the RECOGNIZE requests for one utterance.
	maxRequests = 8
)

var errNoResult = fmt.Errorf("the recognizer has given no result in %v", resultTimeout)

// requestFunc is the type of [session.request], which tests replace.
type requestFunc func(ctx context.Context, params mrcp.Recognition, u *utterance, from int, trail time.Duration) (mrcp.Result, int, error)

// session is an MRCP session with a recognizer.
type session struct{ *mrcp.Session }

// recognize transcribes u. If the server detects a pause where the segmenter did
// not, it returns its result early, and recognize sends another request that
// starts at that pause.
func (r *Recognizer) recognize(ctx context.Context, request requestFunc, u *utterance) error {
	u.await(ctx)
	ctx, cancel := context.WithTimeoutCause(ctx, resultTimeout, errNoResult)
	defer cancel()
	from, params, trail := 0, r.opts.Recognition, longTrail
	if r.opts.HeedsEnd {
		trail = shortTrail
	}
	for range maxRequests {
		result, sent, err := request(ctx, params, u, from, trail)
		if err != nil {
			return retry.CauseOr(ctx, err)
		}
		frames, ended := u.soFar()
		sent = min(sent, len(frames))
		last, to := ended && !slices.ContainsFunc(frames[sent:], isSpeech), sent
		switch {
		case last:
		case result.Cause == mrcp.NoInput:
			to = max(sent-framesIn(preRoll), from)
		default:
			to = from + quietest(frames[from:sent])
		}
		if begin, end := speechIn(frames[from:to]); result.Text != "" && !result.DTMF {
			u.cues <- cue{at: u.start + lengthOf(from+begin), duration: lengthOf(end - begin), text: result.Text}
		}
		from = to
		if last {
			return nil
		}
		// Without this, a server that buffers the audio after its result would
		// process that audio twice.
		params.Header = mrcp.Header{"New-Audio-Channel": "true"}
	}
	return fmt.Errorf("the recognizer has ended %d requests without waiting for the speech", maxRequests)
}

// request sends RECOGNIZE, and streams u from frame index from, followed by
// silence, until there is a result. It also returns the index of the first frame
// that was not sent.
func (s session) request(ctx context.Context, params mrcp.Recognition, u *utterance, from int, trail time.Duration) (mrcp.Result, int, error) {
	call, err := s.Recognize(ctx, params)
	if err != nil {
		return mrcp.Result{}, 0, err
	}
	feeding, stop := context.WithCancel(ctx)
	sent := make(chan int)
	go func() { sent <- s.feed(feeding, u, from, trail) }()
	message, err := call.Wait(ctx)
	stop()
	at := <-sent
	if err != nil {
		return mrcp.Result{}, 0, err
	}
	result, err := mrcp.ParseResult(message)
	return result, at, err
}

func (s session) feed(ctx context.Context, u *utterance, from int, trail time.Duration) int {
	resampler, silence := pcm.NewResampler(rate, s.Rate()), make([]int16, frameSize)
	ticker := time.NewTicker(pcm.Frame / 2)
	defer ticker.Stop()
	for next := from; ; {
		frames, ended := u.soFar()
		end := len(frames)
		if ended {
			end += framesIn(trail)
		}
		for ; next < end && s.Queued() < sendAhead; next++ {
			samples := silence
			if next < len(frames) {
				samples = frames[next].samples
			}
			if s.WriteAudio(resampler.Convert(samples)) != nil {
				break // the session has ended, so the request will fail too
			}
			if ended && next == end-1 {
				s.EndAudio()
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			defer s.ClearAudio()
			return max(next-framesIn(s.Queued()), from)
		}
	}
}
