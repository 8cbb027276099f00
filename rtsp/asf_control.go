package rtsp

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"sync"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	// FFmpeg and GStreamer speak MS-RTSP only to a server whose name starts like this.
	asfServerName = "WMServer/9.0 wmbridge"
	asfFeatures   = "com.microsoft.wm.srvppair, com.microsoft.wm.sswitch, com.microsoft.wm.eosmsg, com.microsoft.wm.packetpairssrc"
	asfMethods    = "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER"
)

// asfSession is a connection that speaks MS-RTSP, and its one session. gortsplib can't run
// such a session: streams are set up and torn down during play, they share a port, and the
// server sends requests too.
type asfSession struct {
	server *Server
	conn   *conn
	peer   bridge.Peer
	log    *slog.Logger

	point        string
	base         string // the base URL of the streams
	id           string // empty until the first SETUP
	stream       *bridge.Stream
	file         bridge.File
	cursor       fileCursor
	accessRecord *accessRecord
	rtx          *rtpStream // nil unless it has been set up

	unwatchRight func() // nil until it is described

	played       bool
	unhold       func()  // releases the connection, which is protected from eviction once it has played
	sending      *worker // nil unless it plays, or has played to the end
	shutdownHook *worker // nil unless it is paused
	afterReply   func()

	// mu guards the rest while the session plays.
	mu         sync.Mutex
	content    *content // nil until it is described
	entry      uint32   // the X-Playlist-Gen-Id, which counts the contents
	features   string   // the player's Supported header
	selection  selection
	rtpStreams []*rtpStream
	resender   *resender // nil unless rtx has been set up over UDP
	pace       pace      // over UDP
	ended      bool      // the sending has ended, and only the notice of that is left
	requests   int       // the CSeq of the latest request to the player
}

// serveASF answers req, and all requests that follow it on c. It returns the reason why c
// must close.
func (s *Server) serveASF(c *conn, req *base.Request) (err error) {
	peer := inbound.Peer("rtsp", c.RemoteAddr().String(), first(req.Header, "User-Agent"))
	a := &asfSession{server: s, conn: c, peer: peer, log: s.opts.Logger.With("player", peer), selection: selection{}}
	defer func() {
		c.Close() // ends a write that the player does not read
		a.release(err)
	}()
	for {
		c.update(func() {})
		res := a.handle(req)
		err := a.reply(req, res)
		after := a.afterReply
		a.afterReply = nil
		if after != nil {
			after()
		}
		if err != nil {
			return err
		}
		if req, err = c.request(); err != nil {
			return err
		}
	}
}

func ok() *base.Response { return &base.Response{StatusCode: base.StatusOK, Header: base.Header{}} }

func (a *asfSession) handle(req *base.Request) *base.Response {
	id := first(req.Header, "Session")
	inSession := req.Method == base.Play || req.Method == base.Pause || req.Method == base.Teardown
	event := req.Method == base.SetParameter && mediaType(req) == typeEvent // 3.2.5.1: it needs no session
	a.mu.Lock()
	if features, given := req.Header["Supported"]; given {
		a.features = strings.Join(features, ",")
	}
	entry := a.entry
	a.mu.Unlock()
	switch named := first(req.Header, "X-Playlist-Gen-Id"); {
	case len(req.Header["CSeq"]) != 1 || req.URL == nil && req.Method != base.Options:
		return refuseWith(a.log, base.StatusBadRequest, errors.New("a request needs a CSeq and a URL"))
	case (id != "" && id != a.id || id == "" && inSession) && !event:
		return refuseWith(a.log, base.StatusSessionNotFound, errors.New("this connection has no such session"))
	case entry != 0 && named != "" && named != "0" && named != strconv.FormatUint(uint64(entry), 10) && selects(req):
		// 3.2.5.1: the player has not read an ANNOUNCE yet, and refers to the old streams.
		return refuseWith(a.log, base.StatusPreconditionFailed, errors.New("the streams have changed since they were described"))
	}
	switch req.Method {
	case base.Options:
		return &base.Response{StatusCode: base.StatusOK, Header: base.Header{"Public": {asfMethods}}}
	case base.Describe:
		return a.describe(req)
	case base.Setup:
		return a.setup(req)
	case base.Play:
		return a.play(req)
	case base.Pause:
		if err := a.pause(); err != nil && !errors.Is(err, io.EOF) {
			return refuse(a.log, err)
		}
		a.notifyOnShutdown()
		return ok()
	case base.Teardown:
		return a.teardown(req)
	case base.GetParameter:
		if mediaType(req) == typeTCPPairs {
			return tcpPairs()
		}
		return ok() // 2.2.7.5: KeepAlive
	case base.SetParameter:
		return a.setParameter(req)
	default:
		return &base.Response{StatusCode: base.StatusNotImplemented}
	}
}

// reply adds the common headers to res, and sends it (3.2.5.2).
func (a *asfSession) reply(req *base.Request, res *base.Response) error {
	if res.Header == nil {
		res.Header = base.Header{}
	}
	res.Header["CSeq"] = req.Header["CSeq"]
	res.Header["Server"], res.Header["Supported"] = base.HeaderValue{asfServerName}, base.HeaderValue{asfFeatures}
	if a.id != "" {
		res.Header["Session"] = withTimeout(a.id)
	}
	a.mu.Lock()
	a.setEntryHeader(res.Header)
	a.mu.Unlock()
	b, err := res.Marshal()
	if err == nil && first(res.Header, "Content-Type") == typeTCPPairs {
		return a.sendWithPairs(b[:len(b)-len(res.Body)])
	}
	return errors.Join(err, a.conn.send(b))
}

// setEntryHeader adds the header that says which of a live point's contents is meant. The
// caller holds the mutex.
func (a *asfSession) setEntryHeader(header base.Header) {
	if a.entry != 0 {
		header["X-Playlist-Gen-Id"] = base.HeaderValue{strconv.FormatUint(uint64(a.entry), 10)}
	}
}

// newSessionID returns an ID within the 20 characters of 3.2.5.1.
func newSessionID() string {
	var b [8]byte
	rand.Read(b[:])
	return strconv.FormatUint(binary.BigEndian.Uint64(b[:])|1<<63, 10)
}

// release ends the session, and releases the stream or file that was described.
func (a *asfSession) release(reason error) {
	if a.unwatchRight != nil {
		a.unwatchRight()
		a.unwatchRight = nil
	}
	err := a.pause()
	if a.played {
		a.unhold()
		logLeaving(a.log, err, reason)
		a.accessRecord.end(err, errors.Is(reason, errTornDown))
	}
	if a.file != nil {
		a.file.Close()
	}
	a.id, a.stream, a.file, a.cursor, a.played = "", nil, nil, fileCursor{}, false
	a.content, a.entry, a.selection, a.rtpStreams = nil, 0, selection{}, nil
	a.setRTX(nil)
}
