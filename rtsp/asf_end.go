package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// finish tells the player why its feed has ended, and returns that for the log.
func (a *asfSession) finish(ctx context.Context, err error) error {
	a.mu.Lock()
	a.ended = true
	// Those that take EndOfStream can go on with a new header (2.2.6.10.1).
	follows := strings.Contains(a.features, "com.microsoft.wm.eosmsg")
	udp := a.usesUDP()
	a.mu.Unlock()
	var change *changeError
	over := errors.As(err, &change) || errors.Is(err, io.EOF)
	if over && udp && !follows {
		sleep.For(ctx, goodbyeDelay) // an end of ctx is dealt with below
	}
	notice := ""
	switch {
	case a.server.ctx.Err() != nil:
		err, notice = errShutdown, "AdministrativeDisconnection: true\r\n"
	case ctx.Err() != nil:
		return nil //nolint:nilerr // the player has asked to stop, which is no failure
	case change != nil && follows:
		if err = a.announce(change.next); err != nil {
			a.conn.Close()
		}
		return err
	case !over:
		a.conn.Close()
		return err
	}
	if follows {
		return errors.Join(err, a.endOfStream(notice))
	}
	// The others may be sent one, but GStreamer takes it for a broken connection.
	if err = errors.Join(err, a.sayGoodbye()); a.file == nil {
		a.conn.closeAfter(goodbyeTimeout)
	}
	return err
}

// sayGoodbye sends RTCP BYE, which is the only end that FFmpeg knows. It waits for
// one from each stream of the SDP, even those that it has not set up.
func (a *asfSession) sayGoodbye() error {
	var b []byte
	return a.transmit(&b, time.Now(), func(c *carrier) (err error) {
		at := time.Duration(c.last) * time.Millisecond
		for i := 0; i <= len(a.content.format.Tracks) && err == nil; i++ {
			b, err = c.appendReport(b, time.Now().Add(-at), at, "wmbridge", true)
		}
		return err
	})
}

// endOfStream follows 3.2.4.1. Notice is a line that says more, or empty.
func (a *asfSession) endOfStream(notice string) error {
	a.mu.Lock()
	req := a.request(base.SetParameter, "application/x-wms-extension-cmd", fmt.Appendf(nil, "Session: %s\r\nEOF: true\r\n%s", a.id, notice))
	req.Header["X-Notice"], req.Header["RTP-Info"] = base.HeaderValue{`2101 "End-of-Stream Reached"`}, a.rtpInfo(nil)
	a.mu.Unlock()
	return a.ask(req)
}

// announce follows 3.2.4.2. The player then selects streams, and sends PLAY.
func (a *asfSession) announce(next *content) error {
	if err := a.endOfStream("End-Of-Playlist-Entry: true\r\n"); err != nil {
		return err
	}
	a.mu.Lock()
	a.content, a.selection, a.carriers = next, selection{}, nil
	a.entry++
	req := a.request(base.Announce, "application/sdp", next.sdp(a.base, a.bundled()))
	a.mu.Unlock()
	return a.ask(req)
}

// request makes a request to the player. The caller holds the mutex.
func (a *asfSession) request(method base.Method, contentType string, body []byte) *base.Request {
	a.requests++
	req := &base.Request{Method: method, Body: body, Header: base.Header{
		"CSeq": {strconv.Itoa(a.requests)}, "Session": {a.id}, "Content-Type": {contentType}, "User-Agent": {asfServerName},
	}}
	a.nameEntry(req.Header)
	return req
}

// ask sends a request. Nothing depends on the answer, which is skipped when it comes.
func (a *asfSession) ask(req *base.Request) (err error) {
	if req.URL, err = base.ParseURL(strings.TrimSuffix(a.base, "/")); err != nil {
		return err
	}
	b, err := req.Marshal()
	return errors.Join(err, a.conn.send(b))
}
