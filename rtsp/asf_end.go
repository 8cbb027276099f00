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
	// Players that support EndOfStream can continue with a new header (2.2.6.10.1).
	supportsEOS := strings.Contains(a.features, "com.microsoft.wm.eosmsg")
	udp := a.usesUDP()
	a.mu.Unlock()
	var change *changeError
	over := errors.As(err, &change) || errors.Is(err, io.EOF)
	if over && udp && !supportsEOS {
		sleep.For(ctx, byeDelay) // the switch below handles an end of ctx
	}
	notice := ""
	switch {
	case a.server.ctx.Err() != nil:
		err, notice = errShutdown, "AdministrativeDisconnection: true\r\n"
	case ctx.Err() != nil:
		return nil //nolint:nilerr // the player has asked to stop, which is no failure
	case change != nil && supportsEOS:
		if err = a.announce(change.next); err != nil {
			a.conn.Close()
		}
		return err
	case !over:
		a.conn.Close()
		return err
	}
	if supportsEOS {
		return errors.Join(err, a.endOfStream(notice))
	}
	// The specification allows sending EndOfStream to other players too, but GStreamer
	// treats it as a broken connection.
	err = errors.Join(err, a.sendBye())
	if a.file == nil {
		a.conn.closeAfter(byeTimeout)
	}
	return err
}

// sendBye sends RTCP BYE, which is the only end of stream that FFmpeg recognizes. FFmpeg
// waits for one from each stream of the SDP, even those that it has not set up.
func (a *asfSession) sendBye() error {
	var b []byte
	return a.transmit(&b, time.Now(), func(c *rtpStream) (err error) {
		at := time.Duration(c.last) * time.Millisecond
		for i := 0; i <= len(a.content.format.Tracks) && err == nil; i++ {
			b, err = c.appendReport(b, time.Now().Add(-at), at, "wmbridge", true)
		}
		return err
	})
}

// endOfStream sends the request EndOfStream (3.2.4.1). Notice is an extra line for its
// body, or empty.
func (a *asfSession) endOfStream(notice string) error {
	a.mu.Lock()
	req := a.request(base.SetParameter, "application/x-wms-extension-cmd", fmt.Appendf(nil, "Session: %s\r\nEOF: true\r\n%s", a.id, notice))
	req.Header["X-Notice"], req.Header["RTP-Info"] = base.HeaderValue{`2101 "End-of-Stream Reached"`}, a.rtpInfo(nil)
	a.mu.Unlock()
	return a.sendRequest(req)
}

// announce tells the player of new content (3.2.4.2). The player then selects streams, and
// sends PLAY.
func (a *asfSession) announce(next *content) error {
	if err := a.endOfStream("End-Of-Playlist-Entry: true\r\n"); err != nil {
		return err
	}
	a.mu.Lock()
	a.content, a.selection, a.rtpStreams = next, selection{}, nil
	a.entry++
	req := a.request(base.Announce, "application/sdp", next.sdp(a.base, a.bundled()))
	a.mu.Unlock()
	return a.sendRequest(req)
}

// request builds a request to the player. The caller holds the mutex.
func (a *asfSession) request(method base.Method, contentType string, body []byte) *base.Request {
	a.requests++
	req := &base.Request{Method: method, Body: body, Header: base.Header{
		"CSeq": {strconv.Itoa(a.requests)}, "Session": {a.id}, "Content-Type": {contentType}, "User-Agent": {asfServerName},
	}}
	a.setEntryHeader(req.Header)
	return req
}

// sendRequest sends a request to the player. Nothing depends on the response, which is
// skipped when it arrives.
func (a *asfSession) sendRequest(req *base.Request) (err error) {
	if req.URL, err = base.ParseURL(strings.TrimSuffix(a.base, "/")); err != nil {
		return err
	}
	b, err := req.Marshal()
	return errors.Join(err, a.conn.send(b))
}
