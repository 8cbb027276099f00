package mrcp

import (
	"context"
	"time"
)

// Rate returns the sample rate of the negotiated codec: 8000 or 16000.
func (s *Session) Rate() int { return s.inner.Format.Audio.Rate }

// WriteAudio queues a copy of mono samples at Rate, to be sent in real time. It
// fails, and queues nothing, if the queue would exceed one minute. While the
// queue is empty, nothing is sent, not even silence.
func (s *Session) WriteAudio(samples []int16) error {
	if err := s.Err(); err != nil {
		return err
	}
	return s.inner.Out.Write(samples)
}

// EndAudio tells the server that the audio has ended, once the queue is empty,
// so that it need not wait for more. Some recognizers give no result without it.
// WriteAudio may be called again afterwards.
func (s *Session) EndAudio() { s.inner.Out.End() }

// Queued returns the duration of the audio that is written but not yet sent.
func (s *Session) Queued() time.Duration { return s.inner.Out.Queued() }

// ClearAudio discards the audio that is written but not yet sent.
func (s *Session) ClearAudio() { s.inner.Out.Clear() }

// WriteDTMF queues presses of the keys 0-9, *, # and A-D. Each takes 200 ms, and
// is sent before any queued audio.
func (s *Session) WriteDTMF(keys string) error {
	if err := s.Err(); err != nil {
		return err
	}
	return s.inner.Out.Press(keys)
}

// ReadAudio returns the mono samples at Rate that have arrived since the last
// call, in order, with silence in place of lost packets. It blocks or fails only
// if there are none, so a call with a cancelled ctx collects what is left. At
// most the latest minute is kept.
func (s *Session) ReadAudio(ctx context.Context) ([]int16, error) {
	for {
		if samples := s.inner.In.Take(); samples != nil {
			return samples, nil
		}
		select {
		case <-s.inner.In.Ready:
		case <-s.Done():
			return nil, s.Err()
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
