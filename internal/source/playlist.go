package source

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/inbound"
	"github.com/wmbridge/wmbridge/internal/metafile"
	"github.com/wmbridge/wmbridge/internal/peering"
	"github.com/wmbridge/wmbridge/internal/redact"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	maxNesting = 5
	// maxFailures bounds the references that fail in one walk through a playlist.
	maxFailures = 50
	maxShownURL = 200
	mmsPort     = "1755" // of MMS over TCP, where no HTTP is
)

var errEnded = errors.New("the server has ended the stream")

// walk is one pass through a URL and the playlists that it leads to.
type walk struct {
	*player
	// root has the login, which is for its host alone.
	root     *url.URL
	failures int
}

// pull plays what a URL leads to. Its end is an error, since it should be live.
func (p *player) pull(ctx context.Context, rawURL string) error {
	u, err := resolve(&url.URL{}, rawURL)
	if err != nil {
		return err
	}
	w := &walk{player: p, root: u}
	_, err = w.follow(ctx, u, nil)
	return err
}

// follow plays u, which the playlists of via have led to. It reports whether there
// was any stream, and why the last one is over.
func (w *walk) follow(ctx context.Context, u *url.URL, via []string) (played bool, err error) {
	if slices.Contains(via, u.String()) {
		return false, errors.New("the playlist leads to itself")
	}
	withLogin := *u
	if u.User == nil && peering.SameServer(u, w.root) {
		withLogin.User = w.root.User
	}
	played, err = w.stream(ctx, &withLogin)
	document, ok := errors.AsType[*wmsp.DocumentError](err)
	if !ok {
		return played, err
	}
	entries, err := metafile.Parse(document.Body)
	switch {
	case errors.Is(err, metafile.ErrUnknown):
		return false, document
	case err != nil:
		return false, err
	case len(document.Body) >= wmsp.MaxDocumentSize:
		return false, fmt.Errorf("the playlist must be under %d KiB", wmsp.MaxDocumentSize>>10)
	case len(via) == maxNesting:
		return false, fmt.Errorf("playlists are nested more than %d deep", maxNesting)
	}
	via = append(slices.Clip(via), u.String())
	for _, entry := range entries {
		var ok bool
		ok, err = w.entry(ctx, document.URL, entry, via)
		if played = played || ok; w.over(ctx, err) {
			break
		}
	}
	return played, err
}

// entry plays the first of its references that has a stream.
func (w *walk) entry(ctx context.Context, base *url.URL, entry metafile.Entry, via []string) (played bool, err error) {
	for _, reference := range entry {
		var u *url.URL
		if u, err = resolve(base, reference); err == nil {
			played, err = w.follow(ctx, u, via)
		}
		if err = fmt.Errorf("%s: %w", shown(reference), err); !played {
			w.failures++
		}
		if played || w.over(ctx, err) {
			break
		}
	}
	return played, err
}

func (w *walk) over(ctx context.Context, err error) bool {
	return ctx.Err() != nil || lostThePoint(err) || w.failures >= maxFailures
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
	case "mms":
		u.Scheme, u.Host = "http", strings.TrimSuffix(u.Host, ":"+mmsPort)
	case "mmsh":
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

// shown returns a reference as the log may have it.
func shown(reference string) string { return inbound.Printable(redact.URL(reference), maxShownURL) }
