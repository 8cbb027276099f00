package speechserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

// maxDecoders bounds memory: each holds its own copy of the model.
const maxDecoders = 4

var errHung = errors.New("no answer in time")

// sphinx recognises with a pool of decoders, of which one is always kept warm.
type sphinx struct {
	path, model string
	log         *slog.Logger
	// baseTimeout is how long a decoder may take in addition to twice the
	// utterance's length.
	baseTimeout time.Duration
	semaphore   semaphore

	mu   sync.Mutex
	idle []*decoder
}

func newSphinx(path, model string, log *slog.Logger) (*sphinx, error) {
	d, err := startDecoder(path, model)
	if err != nil {
		return nil, fmt.Errorf("starting pocketsphinx: %w", err)
	}
	return &sphinx{
		path: path, model: model, log: log, baseTimeout: 15 * time.Second,
		semaphore: make(semaphore, min(runtime.GOMAXPROCS(0), maxDecoders)), idle: []*decoder{d},
	}, nil
}

func (s *sphinx) CheckLanguage(tag string) error { return onlyEnglish("pocketsphinx", tag) }

func (s *sphinx) Recognize(ctx context.Context, u mrcp.Utterance) (mrcp.Result, error) {
	if err := s.CheckLanguage(u.Language); err != nil {
		return mrcp.Result{}, err
	}
	if err := s.semaphore.acquire(ctx); err != nil {
		return mrcp.Result{}, err
	}
	defer s.semaphore.release()
	samples := pcm.Resample(u.Samples, u.Rate, sphinxRate)
	text, err := s.decode(ctx, samples)
	if err != nil && ctx.Err() == nil && !errors.Is(err, errHung) {
		s.log.Warn("pocketsphinx failed; trying again with a new decoder", "error", err)
		text, err = s.decode(ctx, samples)
	}
	if err != nil {
		return mrcp.Result{}, fmt.Errorf("pocketsphinx: %w", err)
	}
	return mrcp.Result{Text: text}, nil
}

func (s *sphinx) decode(ctx context.Context, samples []int16) (string, error) {
	d, err := s.take()
	if err != nil {
		return "", err
	}
	ctx, cancel := s.withTimeToDecode(ctx, samples)
	defer cancel()
	text, err := d.decode(ctx, samples)
	if err == nil {
		s.keep(d)
	} else if next, failed := startDecoder(s.path, s.model); failed == nil {
		// If it can't start, the next utterance will try again and report why.
		s.keep(next)
	}
	return text, err
}

func (s *sphinx) withTimeToDecode(ctx context.Context, samples []int16) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, s.baseTimeout+2*pcm.Duration(int64(len(samples)), sphinxRate), errHung)
}

// take returns the most recently used idle decoder, or starts a new one.
func (s *sphinx) take() (*decoder, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	last := len(s.idle) - 1
	if last < 0 {
		return startDecoder(s.path, s.model)
	}
	d := s.idle[last]
	s.idle = s.idle[:last]
	return d, nil
}

func (s *sphinx) keep(d *decoder) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, d)
}

// close stops the idle decoders. No Recognize call may be running.
func (s *sphinx) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.idle {
		_ = d.close() // it was killed
	}
	s.idle = nil
}
