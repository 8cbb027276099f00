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
	// ahead is how much sound waits in the session, to ride out our own delays.
	ahead = 3 * pcm.Frame
	// After a trail of silence, the server is told that no more sound will come.
	longTrail, shortTrail = 3 * time.Second, 2 * pcm.Frame
	// maxRounds bounds the requests for one utterance.
	maxRounds = 8
)

var errNoResult = fmt.Errorf("the recognizer has given no result in %v", resultTimeout)

// asker makes one request about an utterance. It is [session.ask].
type asker func(ctx context.Context, request mrcp.Recognition, u *utterance, from int, trail time.Duration) (mrcp.Result, int, error)

// session is one with a recognizer.
type session struct{ *mrcp.Session }

// recognize has u transcribed. A server that hears a pause where the cutter did not
// gives its result early, and is then asked again from that pause on.
func (l *Recognizer) recognize(ctx context.Context, ask asker, u *utterance) error {
	u.await(ctx)
	ctx, cancel := context.WithTimeoutCause(ctx, resultTimeout, errNoResult)
	defer cancel()
	from, request, trail := 0, l.opts.Recognition, longTrail
	if l.opts.HeedsEnd {
		trail = shortTrail
	}
	for range maxRounds {
		result, sent, err := ask(ctx, request, u, from, trail)
		if err != nil {
			return retry.CauseOr(ctx, err)
		}
		frames, ended := u.soFar()
		sent = min(sent, len(frames))
		last, to := ended && !slices.ContainsFunc(frames[sent:], isSpeech), sent
		switch {
		case last:
		case result.Cause == mrcp.NoInput:
			to = max(sent-framesIn(lead), from)
		default:
			to = from + quietest(frames[from:sent])
		}
		if begin, end := speechIn(frames[from:to]); result.Text != "" && !result.DTMF {
			u.cues <- cue{at: u.start + lengthOf(from+begin), duration: lengthOf(end - begin), text: result.Text}
		}
		if from = to; last {
			return nil
		}
		// Or a server that keeps what came after its result would hear that twice.
		request.Header = mrcp.Header{"New-Audio-Channel": "true"}
	}
	return fmt.Errorf("the recognizer has ended %d requests without waiting for the speech", maxRounds)
}

// ask streams u from a frame on, and then silence, until there is a result. It
// returns the frame that it had come to.
func (s session) ask(ctx context.Context, request mrcp.Recognition, u *utterance, from int, trail time.Duration) (mrcp.Result, int, error) {
	call, err := s.Recognize(ctx, request)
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
		for ; next < end && s.Queued() < ahead; next++ {
			samples := silence
			if next < len(frames) {
				samples = frames[next].samples
			}
			if s.WriteAudio(resampler.Convert(samples)) != nil {
				break // the session is over, and so is the call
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
