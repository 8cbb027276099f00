package mmsh

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asx"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	maxNesting = 10
	// maxFailures bounds the references that fail in one walk through a playlist.
	maxFailures = 50
	mmsPort     = "1755" // the port of MMS over TCP, which serves no HTTP
)

// walk is one pass through a URL and the playlists that it leads to.
type walk struct {
	*puller
	module.Pull
	// root is the URL from the settings. Its login is sent only to its own server.
	root     *url.URL
	failures int
	// skipped is why the latest entry was skipped, until a later one has played.
	skipped error
}

// link is a URL to play, and the playlists that have led to it.
type link struct {
	url    *url.URL
	window asfplay.Window
	via    []string
}

// follow plays a link. It reports whether any stream played, and why the last one ended.
func (w *walk) follow(ctx context.Context, l link) (played bool, err error) {
	if slices.Contains(l.via, l.url.String()) {
		return false, errors.New("the playlist leads to itself")
	}
	withLogin := *l.url
	if l.url.User == nil && safeurl.SameServer(l.url, w.root) {
		withLogin.User = w.root.User
	}
	played, err = w.stream(ctx, &withLogin, l.window)
	document, ok := errors.AsType[*wmsp.DocumentError](err)
	if !ok {
		return played, err
	}
	list, err := asx.Parse(document.Body)
	switch {
	case errors.Is(err, asx.ErrUnknown):
		return false, document
	case err != nil:
		return false, err
	case len(document.Body) >= wmsp.MaxDocumentSize:
		return false, fmt.Errorf("the playlist must be under %d KiB", wmsp.MaxDocumentSize>>10)
	case len(l.via) == maxNesting:
		return false, fmt.Errorf("playlists are nested more than %d deep", maxNesting)
	}
	return w.playlist(ctx, link{url: document.URL, window: l.window, via: append(slices.Clip(l.via), l.url.String())}, list)
}

// playlist plays the entries of the playlist at a link in turn.
func (w *walk) playlist(ctx context.Context, at link, list asx.Playlist) (played bool, err error) {
	var backoff retry.Backoff
	repeat, passPlayed, passBegan := list.Repeat, false, time.Now()
	for i := 0; i < len(list.Entries); i++ {
		if i == repeat.From {
			passPlayed, passBegan = false, time.Now()
		}
		var ok bool
		ok, err = w.entry(ctx, at, list.Entries[i])
		played, passPlayed = played || ok, passPlayed || ok
		if w.mustStop(ctx, err) {
			break
		}
		again := repeat.Count == asx.Forever || repeat.Count > 1
		if i+1 != repeat.To || repeat.From == repeat.To || !again || !passPlayed {
			continue
		}
		if err != nil {
			w.OnError(err)
			backoff.Wait(ctx, time.Since(passBegan))
		}
		if repeat.Count > 1 {
			repeat.Count--
		}
		i, w.failures, w.skipped = repeat.From-1, 0, nil
	}
	return played, err
}

// entry plays the first of its references that has a stream.
func (w *walk) entry(ctx context.Context, playlist link, entry asx.Entry) (played bool, err error) {
	earlier := w.skipped
	for _, reference := range entry {
		var l link
		if l, err = playlist.resolve(reference); err == nil {
			played, err = w.follow(ctx, l)
		}
		if err != nil {
			err = fmt.Errorf("%s: %w", source.SafeURL(reference.URL), err)
		}
		if !played {
			w.failures++
			w.Logger.Debug("a playlist's reference is skipped", "error", err)
		}
		if played || w.mustStop(ctx, err) {
			break
		}
	}
	w.skipped = nil
	if !played {
		w.skipped = err
	} else if earlier != nil && err == nil {
		w.OnError(earlier) // no other error would report it
	}
	return played, err
}

// resolve returns the link for a reference in the playlist at l.
func (l link) resolve(r asx.Reference) (next link, err error) {
	next = link{url: l.url, via: l.via, window: cmp.Or(asfplay.Window{Start: r.Start, Length: r.Duration}, l.window)}
	if r.Base != "" && !strings.Contains(r.URL, "://") {
		// BASE names a folder, whether or not it ends in a slash.
		if next.url, err = resolve(l.url, strings.TrimRight(r.Base, `/\`)+"/"); err != nil {
			return next, fmt.Errorf("its BASE: %w", err)
		}
	}
	next.url, err = resolve(next.url, r.URL)
	return next, err
}

func (w *walk) mustStop(ctx context.Context, err error) bool {
	return ctx.Err() != nil || source.LostPoint(err) || w.failures >= maxFailures
}

// resolve returns the HTTP URL of a reference. What it returns is only ever fetched,
// so no playlist can lead to a local file.
func resolve(base *url.URL, reference string) (*url.URL, error) {
	if strings.HasPrefix(reference, `\\`) {
		return nil, errNotRemote
	}
	u, err := base.Parse(strings.NewReplacer(`\`, "/", " ", "%20").Replace(reference))
	if err != nil {
		return nil, errors.New("it is not a URL")
	}
	switch u.Scheme {
	case "mms", "mmst", "mmsu": // a player rolls over to HTTP
		u.Scheme, u.Host = "http", strings.TrimSuffix(u.Host, ":"+mmsPort)
	case "mmsh", "httpt":
		u.Scheme = "http"
	case "http", "https":
	default:
		return nil, errNotRemote
	}
	if u.Hostname() == "" {
		return nil, errNotRemote
	}
	return u, nil
}

var errNotRemote = errors.New("only mmsh, mms, http and https URLs are followed")
