// Package mmsh pulls Windows Media over HTTP into a point: a stream by MS-WMSP, or a file
// from a web server. It follows the ASX and similar playlists that lead to those.
package mmsh

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	// A pull fails if its server sends nothing for this long.
	stallTimeout = 15 * time.Second
	// A server may run maxLead ahead of real time, as with a fast start, and its clock may be
	// fast by maxDrift. Beyond that it is sending a file, which is then read in real time.
	maxLead  = 10 * time.Second
	maxDrift = 0.02
	// minPlayTime keeps a playlist of very short entries from flooding its server with
	// requests.
	minPlayTime = 250 * time.Millisecond
)

// puller holds what lasts from one pull to the next.
type puller struct {
	// One pacer serves all pulls. Otherwise each of a run of short clips would get a fast
	// start, and the run would never be slowed.
	pacer        asfplay.Pacer
	stallTimeout time.Duration
	dial         func(context.Context, *url.URL, wmsp.ClientOptions) (origin, netip.AddrPort, error)
}

// NewPuller returns the puller for the mmsh, mms, http and https URLs of one list.
func NewPuller() module.Puller { return newPuller().pull }

func newPuller() *puller {
	return &puller{pacer: asfplay.Pacer{Lead: maxLead, Drift: maxDrift}, stallTimeout: stallTimeout, dial: dialOrigin}
}

// pull plays what a URL leads to. It returns nil after a file, or a playlist entry with a
// DURATION. The end of any other stream is an error, since that should be live.
func (p *puller) pull(ctx context.Context, attempt module.Pull) error {
	u, err := resolve(&url.URL{}, attempt.Item)
	if err != nil {
		return err
	}
	w := &walk{puller: p, Pull: attempt, root: u}
	_, err = w.follow(ctx, link{url: u})
	return err
}

// origin is a server that has begun to play.
type origin interface {
	Read() (wmsp.Message, error)
	Finished() bool
	File() io.Reader
	Close() error
}

func dialOrigin(ctx context.Context, u *url.URL, opts wmsp.ClientOptions) (origin, netip.AddrPort, error) {
	var address atomic.Pointer[netip.AddrPort]
	client, err := wmsp.Dial(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(c httptrace.GotConnInfo) {
		remote, _ := netip.ParseAddrPort(c.Conn.RemoteAddr().String())
		address.Store(&remote)
	}}), u.String(), opts)
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err // without the URL's query
		}
		return nil, netip.AddrPort{}, err
	}
	return client, *address.Load(), nil
}

// stream plays a window of one URL. It reports whether any packet came. The error says why
// the stream ended, and is nil at the end of a file or of the window.
func (w *walk) stream(ctx context.Context, u *url.URL, window asfplay.Window) (played bool, err error) {
	began := time.Now()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := newStallTimer(w.stallTimeout, cancel)
	defer stall.end()
	client, address, err := w.dial(ctx, u, wmsp.ClientOptions{StartTime: window.Start})
	if err != nil {
		return false, retry.CauseOr(ctx, err)
	}
	defer client.Close()
	var input *asfplay.Input
	if file := client.File(); file != nil {
		if input, err = asfplay.Open(timedReader{file, stall}); err != nil {
			return false, retry.CauseOr(ctx, err)
		}
	}
	peer := bridge.Peer{Protocol: "pull", Address: address, Agent: source.SafeURL(u.String())}
	s, err := w.Claim(peer, cancel)
	if err != nil {
		return false, err
	}
	defer s.Close()
	if input != nil {
		played, err = asfplay.Broadcast(ctx, s, input, asfplay.Options{Window: window, Logger: w.Logger.With("file", peer.Agent)}, stall.waiting.Load)
	} else {
		r := receiver{feed: asftrack.NewFeed(s), pacer: &w.pacer, window: window}
		err = r.run(ctx, client, stall)
		played = r.played
	}
	if err == nil {
		sleep.Until(ctx, began.Add(minPlayTime))
	}
	return played, retry.CauseOr(ctx, err)
}

// stallTimer ends a pull if one read from its server takes too long.
type stallTimer struct {
	limit   time.Duration
	timer   *awake.Timer
	waiting atomic.Bool
	running atomic.Int64 // the limit that the timer was set to
}

// newStallTimer returns a timer that is running.
func newStallTimer(limit time.Duration, giveUp func(error)) *stallTimer {
	w := &stallTimer{limit: limit}
	w.running.Store(int64(limit))
	w.timer = awake.AfterFunc(limit, func() {
		giveUp(fmt.Errorf("the server has sent nothing for %v", time.Duration(w.running.Load())))
	})
	return w
}

func (w *stallTimer) begin() {
	w.running.Store(int64(w.limit))
	w.timer.Reset(w.limit)
	w.waiting.Store(true)
}

func (w *stallTimer) end() {
	w.timer.Stop()
	w.waiting.Store(false)
}

type timedReader struct {
	io.Reader
	stall *stallTimer
}

func (r timedReader) Read(b []byte) (int, error) {
	r.stall.begin()
	defer r.stall.end()
	return r.Reader.Read(b)
}
