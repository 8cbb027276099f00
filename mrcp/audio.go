package mrcp

import (
	"context"
	"time"
)

// Rate returns the samples a second of the codec that was agreed: 8000 or 16000.
func (s *Session) Rate() int { return s.inner.Format.Audio.Rate }

// WriteAudio queues a copy of mono sound at Rate, to be sent in real time. It fails,
// and queues nothing, if more than a minute would wait. While the queue is empty
// nothing is sent, and no silence is put in.
func (s *Session) WriteAudio(samples []int16) error {
	if err := s.Err(); err != nil {
		return err
	}
	return s.inner.Out.Write(samples)
}

// EndAudio tells the server, once the queue is empty, that the sound is over, so
// that it need not wait for more. Some recognizers give no result without it.
// WriteAudio may be called again.
func (s *Session) EndAudio() { s.inner.Out.End() }

// Queued returns how much written sound has not been sent.
func (s *Session) Queued() time.Duration { return s.inner.Out.Queued() }

// ClearAudio drops the written sound that has not been sent.
func (s *Session) ClearAudio() { s.inner.Out.Clear() }

// WriteDTMF queues presses of the keys 0-9, *, # and A-D. Each takes 200 ms, and
// goes before any queued sound.
func (s *Session) WriteDTMF(keys string) error {
	if err := s.Err(); err != nil {
		return err
	}
	return s.inner.Out.Press(keys)
}

// ReadAudio returns the mono sound at Rate that has arrived since the last call, in
// order and with silence for what was lost. It waits, and can fail, only if there is
// none: so a ctx that has ended collects what is left. The newest minute is kept.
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
