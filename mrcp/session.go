package mrcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/client"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Session is a client's session with one or both resources of a server, which
// share one audio stream. It is safe for concurrent use.
type Session struct {
	inner *client.Session
}

// Dial sets up a session, which then keeps itself alive until Close. ctx bounds only
// the set-up. The URL chooses the version:
//
//	rtsp://host:1554[/media]              version 1
//	sip:[user@]host:8060[;transport=tcp]  version 2
func Dial(ctx context.Context, url string, options ClientOptions) (*Session, error) {
	var names []string
	for _, r := range options.Resources {
		if (r != SpeechSynth && r != SpeechRecog) || slices.Contains(names, string(r)) {
			return nil, fmt.Errorf("mrcp: the resource %q is unknown, or named twice", r)
		}
		names = append(names, string(r))
	}
	if names == nil {
		return nil, errors.New("mrcp: a session needs a resource")
	}
	inner, err := client.Dial(ctx, url, names, cmp.Or(options.Logger, slog.New(slog.DiscardHandler)))
	if err != nil {
		return nil, fmt.Errorf("mrcp: %w", err)
	}
	return &Session{inner}, nil
}

// Do sends any request and waits for its response. A failure status is returned
// as an [*Error]. ctx bounds only that wait: a request that was sent continues
// until it completes or is stopped.
func (s *Session) Do(ctx context.Context, resource Resource, request *Message) (*Call, error) {
	req := &wire.Message{Name: request.Name, Header: request.Header.fields(), Body: request.Body}
	if !wire.IsToken(req.Name) {
		return nil, fmt.Errorf("mrcp: %q is not a method", req.Name)
	}
	req.Name = strings.ToUpper(req.Name)
	if err := req.Header.Check(); err != nil {
		return nil, fmt.Errorf("mrcp: %s: %w", req.Name, err)
	}
	inner, res, err := s.inner.Do(ctx, string(resource), req)
	if err != nil {
		return nil, fmt.Errorf("mrcp: %s: %w", req.Name, err)
	}
	c := &Call{inner: inner, response: exportMessage(res, Version(s.inner.Version))}
	if res.Status >= 300 {
		return nil, c.failure(c.response)
	}
	return c, nil
}

// Speak sends SPEAK, which queues the speech behind any that is playing. Read
// the audio with ReadAudio.
func (s *Session) Speak(ctx context.Context, speech Speech) (*Call, error) {
	return s.Do(ctx, SpeechSynth, speech.request())
}

// Recognize sends RECOGNIZE, which recognizes one utterance in the audio given
// to WriteAudio. Pass the event that [Call.Wait] returns to [ParseResult].
func (s *Session) Recognize(ctx context.Context, recognition Recognition) (*Call, error) {
	return s.Do(ctx, SpeechRecog, recognition.request())
}

// Stop ends all requests of a resource. Their calls end with [ErrStopped].
func (s *Session) Stop(ctx context.Context, resource Resource) error {
	_, err := s.Do(ctx, resource, &Message{Name: "STOP"})
	return err
}

// Done is closed when the session has ended, for whatever reason.
func (s *Session) Done() <-chan struct{} { return s.inner.Done() }

// Err returns why the session has ended, or nil. After Close it is [ErrClosed] unless
// the session had ended before.
func (s *Session) Err() error { return s.inner.Err() }

// Close ends the session, and waits up to about a second for the server to
// confirm. It may be called again, and always returns nil.
func (s *Session) Close() error {
	s.inner.Close()
	return nil
}
