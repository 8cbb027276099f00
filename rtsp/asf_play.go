package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/bridge"
)

// asfFeed is where a playing session's packets come from.
type asfFeed struct {
	// run sends until ctx ends, or returns io.EOF or a *changeError.
	run   func(ctx context.Context) error
	close func()
	// The first packet's send time, and the Range of the answer.
	sendTime uint32
	span     string
}

// changeError ends the content of a live point that has a new header.
type changeError struct{ next *content }

func (*changeError) Error() string {
	return "the streams changed, and the player must reconnect for them"
}

// play follows MS-RTSP 3.2.5.8.
func (a *asfSession) play(req *base.Request) *base.Response {
	r, err := parseRange(first(req.Header, "Range"))
	if a.file == nil {
		r, err = playRange{}, nil // a live point has no other place to play from
	}
	a.mu.Lock()
	playing := a.sending != nil && !a.ended
	a.mu.Unlock()
	if err != nil {
		return refuse(a.log, err)
	} else if r.unit == noRange && playing {
		return ok()
	}
	var feed *asfFeed
	if a.file != nil {
		feed, err = a.playFile(r)
	} else {
		feed, err = a.playLive()
	}
	if err != nil {
		return refuse(a.log, err)
	}
	if len(a.carriers) == 0 {
		feed.close()
		return answer(a.log, base.StatusMethodNotValidInThisState, errors.New("no stream has been set up"))
	}
	res, udp := ok(), a.carriers[0].udp
	res.Header["Range"], res.Header["RTP-Info"] = base.HeaderValue{feed.span}, a.rtpInfo(&feed.sendTime)
	transport := "TCP"
	if udp {
		transport = "UDP"
	}
	if !a.played {
		a.log.Info("player joined", "format", "asf", "transport", transport)
	}
	a.visit.play(transport, a.cursor.at, slices.DeleteFunc(slices.Clone(a.content.format.Tracks), func(t bridge.Track) bool { return a.selection[t.ID] == nil }))
	a.played, a.afterReply = true, func() {
		// 3.2.5.2: only a player that takes its packets over TCP needs no keep-alives.
		a.conn.update(func() { a.conn.playing = !udp })
		a.sending = a.server.startSending(a.conn, func(ctx context.Context) error {
			defer feed.close()
			return a.finish(ctx, feed.run(ctx))
		})
	}
	return res
}

// pause stops the sending, and says why it had ended if it had.
func (a *asfSession) pause() error {
	err := a.sending.stop()
	a.sending, a.ended = nil, false
	return err
}

// rtpInfo names each stream's next packet. The caller holds the mutex, or nothing plays.
func (a *asfSession) rtpInfo(sendTime *uint32) base.HeaderValue {
	var info headers.RTPInfo
	for _, c := range a.carriers {
		info = append(info, &headers.RTPInfoEntry{URL: c.url, SequenceNumber: new(c.sequence), Timestamp: sendTime})
	}
	if info == nil {
		return nil
	}
	return info.Marshal()
}

// transmit sends what fill appends for the carrier. Fill runs under the mutex.
func (a *asfSession) transmit(buf *[]byte, fill func(*carrier) error) error {
	a.mu.Lock()
	if *buf = (*buf)[:0]; len(a.carriers) == 0 {
		a.mu.Unlock()
		return nil
	}
	c := a.carriers[0]
	err := fill(c)
	a.mu.Unlock()
	if err != nil || len(*buf) == 0 {
		return err
	}
	return c.send(*buf)
}

// finish tells the player why its feed has ended, and returns that for the log.
func (a *asfSession) finish(ctx context.Context, err error) error {
	a.mu.Lock()
	a.ended = true
	// Those that take EndOfStream can go on with a new header (2.2.6.10.1).
	follows := strings.Contains(a.features, "com.microsoft.wm.eosmsg")
	udp := len(a.carriers) > 0 && a.carriers[0].udp
	a.mu.Unlock()
	var change *changeError
	notice := ""
	switch {
	case a.server.ctx.Err() != nil:
		err, notice = errShutdown, "AdministrativeDisconnection: true\r\n"
	case ctx.Err() != nil:
		return nil
	case errors.As(err, &change) && follows:
		if err = a.announce(change.next); err != nil {
			a.conn.Close()
		}
		return err
	case change == nil && !errors.Is(err, io.EOF):
		a.conn.Close()
		return err
	case udp && sleep(ctx, goodbyeDelay) != nil && a.server.ctx.Err() == nil:
		return nil
	}
	if !follows {
		err = errors.Join(err, a.sayGoodbye())
	}
	err = errors.Join(err, a.endOfStream(notice))
	if !follows && a.file == nil {
		a.conn.closeAfter(goodbyeTimeout)
	}
	return err
}

// sayGoodbye sends RTCP BYE, which is the only end that FFmpeg knows. It waits for
// one from each stream of the SDP, even those that it has not set up.
func (a *asfSession) sayGoodbye() error {
	var b []byte
	return a.transmit(&b, func(c *carrier) (err error) {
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
	req := a.request(base.SetParameter, typeCommand, fmt.Appendf(nil, "Session: %s\r\nEOF: true\r\n%s", a.id, notice))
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
	req := a.request(base.Announce, "application/sdp", next.sdp(a.base))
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
	return errors.Join(err, overTCP(a.conn.Conn)(b))
}
