package wmsp

import (
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	maxBodySize = wmlog.MaxReportSize
	allowed     = "GET, POST, OPTIONS"
)

// exchange is the state of one request and its response.
type exchange struct {
	request
	http *http.Request
	body string
	peer bridge.Peer
	log  *slog.Logger

	// The response goes to w, or to conn once the connection has been hijacked.
	w      http.ResponseWriter
	conn   *playerConn
	header http.Header

	point string
	owner owner
	grant auth.Grant
	// loginNeeded is the Gate's challenge, if the request was admitted only
	// because its connection had logged in. Such a request may control its
	// session, but may not open content.
	loginNeeded error
	session     *session
	reset       bool // the request named a session that does not exist
}

func (s *Server) newExchange(r *http.Request) *exchange {
	peer := inbound.Peer("mmsh", r.RemoteAddr, r.UserAgent())
	return &exchange{
		http: r, peer: peer, log: s.opts.Logger.With("player", peer), owner: owner{address: peer.Address.Addr()},
		header: http.Header{"Server": {framing.ServerName}, "Cache-Control": {"no-cache"}, "Pragma": {"no-cache"}},
	}
}

func (x *exchange) readBody() error {
	if x.http.Body == nil || x.http.Body == http.NoBody {
		return nil
	}
	b, err := io.ReadAll(io.LimitReader(x.http.Body, maxBodySize+1))
	x.body = string(b)
	switch {
	case len(b) > maxBodySize:
		err = refusal(http.StatusRequestEntityTooLarge, fmt.Errorf("the request's body is larger than the limit of %d bytes", maxBodySize))
	case err != nil:
		err = refusal(http.StatusBadRequest, fmt.Errorf("the request's body can't be read: %w", err))
	}
	if err != nil {
		x.http.Close = true // there is no telling where the next request begins
	}
	return err
}

// token adds a token to the response's Pragma. Each gets its own header line,
// since some players read only the first token of a line.
func (x *exchange) token(name string, value int64) {
	x.header.Add("Pragma", name+"="+strconv.FormatInt(value, 10))
}

// persistent reports whether the connection stays open after the response (4.1,
// 4.2). VLC waits for a Describe's connection to close.
func (x *exchange) persistent() bool {
	pipelines := x.agent.major >= 9 && (x.pragma.is("pipeline-experiment", 1) || x.pragma.is("version11-enabled", 1))
	return !x.http.Close && (x.conn != nil || pipelines || strings.EqualFold(x.http.Header.Get("Connection"), "keep-alive") ||
		slices.ContainsFunc(x.header["WWW-Authenticate"], bindsConnection)) //nolint:staticcheck // Clients match the name by case.
}

// bindsConnection reports whether a challenge is the middle of an NTLM handshake,
// which the client has to finish on the same connection.
func bindsConnection(challenge string) bool {
	return strings.HasPrefix(challenge, "NTLM ") || strings.HasPrefix(challenge, "Negotiate ")
}

// reply sends a response with a Content-Length, which Media Foundation requires.
func (x *exchange) reply(status int, body []byte) {
	x.send(status, x.head(status, len(body)), body)
}

// replyWithPairs sends the packets of the packet-pair experiment, followed by
// body (3.2.5.4).
func (x *exchange) replyWithPairs(body []byte) {
	x.token("packet-pair-experiment", 1)
	head := x.head(http.StatusOK, asftrack.PacketPairsSize+len(body))
	x.send(http.StatusOK, head, append(asftrack.PacketPairs(len(head)), body)...)
}

// head completes the headers, and returns them as a playerConn sends them.
// net/http would send the same number of bytes.
func (x *exchange) head(status, length int) []byte {
	x.header.Set("Content-Length", strconv.Itoa(length))
	if !x.persistent() {
		x.header.Set("Connection", "close")
	} else if !x.http.ProtoAtLeast(1, 1) {
		x.header.Set("Connection", "Keep-Alive")
	}
	return marshalHead("HTTP/1.1", status, x.header)
}

// send writes each part of a body separately, the first together with the head.
func (x *exchange) send(status int, head []byte, parts ...[]byte) {
	if x.conn != nil {
		parts[0] = append(head, parts[0]...)
		x.conn.reply(!x.persistent(), parts...)
		return
	}
	maps.Copy(x.w.Header(), x.header)
	out := http.NewResponseController(x.w)
	if err := out.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		x.log.Debug("an answer has no time limit", "error", err)
	}
	x.w.WriteHeader(status)
	for i, part := range parts {
		if i > 0 {
			_ = out.Flush() // if this fails, so does the write
		}
		if _, err := x.w.Write(part); err != nil && len(part) > 0 {
			x.log.Debug("a player left before its answer", "error", err)
			return
		}
	}
}

// addCommonHeaders adds the headers that every successful response has
// (3.2.5.2).
func (s *Server) addCommonHeaders(x *exchange) {
	if x.session != nil {
		// The announced timeout is shorter than the real one, so that a
		// keep-alive has time to arrive.
		x.token("client-id", int64(x.session.id))
		x.token("timeout", (s.opts.SessionTimeout - 5*time.Second).Milliseconds())
		x.token("playlist-gen-id", int64(x.session.entry.Load()))
	}
	if x.reset {
		x.token("xResetStrm", 1)
	}
	if x.agent.major >= 9 {
		features := []string{featurePairs, featureSwitch, featurePrediction}
		if x.session != nil && x.session.onDemand.Load() && s.opts.MaxSpeed > 1 {
			features = append(features, featureSpeed)
		}
		if s.opts.FastStart > 0 {
			features = append(features, featureProfile)
		}
		x.header.Set("Supported", strings.Join(features, ", "))
	}
}
