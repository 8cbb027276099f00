package rtsp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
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

// changeError ends the content of a live point whose ASF header has changed.
type changeError struct{ next *content }

func (*changeError) Error() string {
	return "the streams changed, and the player must reconnect for them"
}

// play answers PLAY (MS-RTSP 3.2.5.8).
func (a *asfSession) play(req *base.Request) *base.Response {
	r, err := parseRange(first(req.Header, "Range"))
	if a.file == nil {
		r, err = playRange{}, nil // a live point can't seek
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
	if len(a.rtpStreams) == 0 {
		feed.close()
		return refuseWith(a.log, base.StatusMethodNotValidInThisState, errors.New("no stream has been set up"))
	}
	res, udp := ok(), a.usesUDP()
	res.Header["Range"], res.Header["RTP-Info"] = base.HeaderValue{feed.span}, a.rtpInfo(&feed.sendTime)
	transport := "TCP"
	if udp {
		transport = "UDP"
	}
	if !a.played {
		a.unhold = connlimit.Hold(a.conn.Conn)
		a.log.Info("player joined", "format", "asf", "transport", transport)
	}
	a.accessRecord.play(transport, a.cursor.at, slices.DeleteFunc(slices.Clone(a.content.format.Tracks), func(t bridge.Track) bool { return a.selection[t.ID] == nil }))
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

// pause stops the sending. If that had already ended, it returns why.
func (a *asfSession) pause() error {
	err := errors.Join(a.sending.stop(), a.shutdownHook.stop())
	a.sending, a.shutdownHook, a.ended = nil, nil, false
	return err
}

// notifyOnShutdown arranges for a paused player to be told if the server closes.
func (a *asfSession) notifyOnShutdown() {
	a.shutdownHook = a.server.atShutdown(func(ctx context.Context) error { return a.finish(ctx, nil) })
}

// rtpInfo returns the RTP-Info that names each stream's next packet. The caller holds the
// mutex, unless nothing is playing.
func (a *asfSession) rtpInfo(sendTime *uint32) base.HeaderValue {
	var info headers.RTPInfo
	for _, c := range a.rtpStreams {
		info = append(info, &headers.RTPInfoEntry{URL: c.url, SequenceNumber: new(c.sequence), Timestamp: sendTime})
	}
	if info == nil {
		return nil
	}
	return info.Marshal()
}

// transmit sends what fill appends for the first RTP stream. Fill runs under the mutex.
// Any delay by pacing counts from due.
func (a *asfSession) transmit(buf *[]byte, due time.Time, fill func(*rtpStream) error) error {
	a.mu.Lock()
	*buf = (*buf)[:0]
	if len(a.rtpStreams) == 0 {
		a.mu.Unlock()
		return nil
	}
	c := a.rtpStreams[0]
	if c.udp != nil {
		c.udp.slowTo(a.pace, due.Add(maxASFDelay))
	}
	err := fill(c)
	a.mu.Unlock()
	if err != nil || len(*buf) == 0 {
		return err
	}
	return c.send(*buf)
}

// appendPackets appends framed packets with the RTP header fields of c. If the session
// resends, it keeps the packets, which must then not change. The caller holds the mutex.
func (a *asfSession) appendPackets(b []byte, c *rtpStream, framed []byte, sendTime uint32) []byte {
	if a.resends(c) {
		a.resender.keep(c.sender, framed, sendTime, a.pace)
	}
	return c.appendFrame(b, framed, sendTime)
}

// usesUDP reports whether the media goes by UDP. The caller holds the mutex, unless
// nothing is playing.
func (a *asfSession) usesUDP() bool { return len(a.rtpStreams) > 0 && a.rtpStreams[0].udp != nil }

// resends reports whether the player can NACK the packets of c. The caller holds the
// mutex.
func (a *asfSession) resends(c *rtpStream) bool { return a.resender != nil && c.udp != nil }
