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

// exchange is one request on its way to an answer.
type exchange struct {
	request
	http *http.Request
	body string
	peer bridge.Peer
	log  *slog.Logger

	// The answer goes to link once the connection has been taken over.
	w      http.ResponseWriter
	link   *link
	header http.Header

	point string
	owner owner
	grant auth.Grant
	// unproven is the Gate's demand for a login, if the request got in on that of
	// its connection. It may then steer its session, and open no content.
	unproven error
	session  *session
	reset    bool // it named a session that there is not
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
	switch x.body = string(b); {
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

// token adds to the Pragma of the answer. Each token has a line to itself, since
// some players read only the first of a line.
func (x *exchange) token(name string, value int64) {
	x.header.Add("Pragma", name+"="+strconv.FormatInt(value, 10))
}

// persistent reports whether the connection stays open after the answer (4.1,
// 4.2). VLC waits for that of a Describe to close.
func (x *exchange) persistent() bool {
	pipelines := x.agent.major >= 9 && (x.pragma.is("pipeline-experiment", 1) || x.pragma.is("version11-enabled", 1))
	return !x.http.Close && (x.link != nil || pipelines || strings.EqualFold(x.http.Header.Get("Connection"), "keep-alive") ||
		slices.ContainsFunc(x.header["WWW-Authenticate"], bindsConnection)) //nolint:staticcheck // Clients match the name by case.
}

// bindsConnection reports whether a challenge is the middle of an NTLM handshake,
// which the client has to finish on the same connection.
func bindsConnection(challenge string) bool {
	return strings.HasPrefix(challenge, "NTLM ") || strings.HasPrefix(challenge, "Negotiate ")
}

// reply sends an answer of known length. Media Foundation needs that said.
func (x *exchange) reply(status int, body []byte) {
	x.send(status, x.head(status, len(body)), body)
}

// replyWithPairs puts the packets of the packet-pair experiment ahead of body (3.2.5.4).
func (x *exchange) replyWithPairs(body []byte) {
	x.token("packet-pair-experiment", 1)
	head := x.head(http.StatusOK, asftrack.PacketPairsSize+len(body))
	x.send(http.StatusOK, head, append(asftrack.PacketPairs(len(head)), body)...)
}

// head completes the headers, and returns them as a link sends them. net/http takes
// as many bytes.
func (x *exchange) head(status, length int) []byte {
	x.header.Set("Content-Length", strconv.Itoa(length))
	if !x.persistent() {
		x.header.Set("Connection", "close")
	} else if !x.http.ProtoAtLeast(1, 1) {
		x.header.Set("Connection", "Keep-Alive")
	}
	return marshalHead("HTTP/1.1", status, x.header)
}

// send makes a write of each part of a body, the first with the head.
func (x *exchange) send(status int, head []byte, parts ...[]byte) {
	if x.link != nil {
		parts[0] = append(head, parts[0]...)
		x.link.reply(!x.persistent(), parts...)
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
			_ = out.Flush() // a failure fails the write too
		}
		if _, err := x.w.Write(part); err != nil && len(part) > 0 {
			x.log.Debug("a player left before its answer", "error", err)
			return
		}
	}
}

// stamp adds what all successful answers have (3.2.5.2).
func (s *Server) stamp(x *exchange) {
	if x.session != nil {
		// The announced timeout leaves a client's request time to arrive.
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
