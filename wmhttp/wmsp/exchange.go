package wmsp

import (
	"errors"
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
	"github.com/wmbridge/wmbridge/internal/accesslog"
	"github.com/wmbridge/wmbridge/internal/inbound"
	"github.com/wmbridge/wmbridge/wmhttp/internal/framing"
)

const (
	maxBodySize = accesslog.MaxReportSize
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
	x.header.Set("Content-Length", strconv.Itoa(len(body)))
	persistent := x.persistent()
	if !persistent {
		x.header.Set("Connection", "close")
	} else if !x.http.ProtoAtLeast(1, 1) {
		x.header.Set("Connection", "Keep-Alive")
	}
	if x.link != nil {
		x.link.reply(append(marshalHead("HTTP/1.1", status, x.header), body...), !persistent)
		return
	}
	maps.Copy(x.w.Header(), x.header)
	if err := http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		x.log.Debug("an answer has no time limit", "error", err)
	}
	x.w.WriteHeader(status)
	if _, err := x.w.Write(body); err != nil && len(body) > 0 {
		x.log.Debug("a player left before its answer", "error", err)
	}
}

// statusError is an error with the status that it is answered with.
type statusError struct {
	status int
	error
}

func (e *statusError) Unwrap() error { return e.error }

func refusal(status int, err error) error { return &statusError{status, err} }

func (x *exchange) refuse(err error) {
	status := http.StatusServiceUnavailable
	login, wantsLogin := errors.AsType[*bridge.LoginError](err)
	if wantsLogin {
		status = http.StatusUnauthorized
		x.header["WWW-Authenticate"] = preferred(login.Challenges, x.http.Header) // clients match the name by case
	} else if known, ok := errors.AsType[*statusError](err); ok {
		status = known.status
	} else if errors.Is(err, bridge.ErrNoPoint) || errors.Is(err, bridge.ErrOffAir) {
		status = http.StatusNotFound
	}
	if !wantsLogin || login.Reason != "" {
		x.log.Info("player refused", "status", status, "error", err)
	}
	x.header.Set("Content-Type", "text/plain; charset=utf-8")
	x.header.Set("X-Content-Type-Options", "nosniff")
	body := []byte(err.Error() + "\n")
	if x.http.Method == http.MethodHead {
		body = nil
	}
	x.reply(status, body)
}

// invalid says why a request is of no type.
func (x *exchange) invalid() error {
	if x.http.Method != http.MethodGet && x.http.Method != http.MethodPost {
		x.header.Set("Allow", allowed)
		return refusal(http.StatusMethodNotAllowed, errors.New("the methods of MS-WMSP are "+allowed))
	}
	return refusal(http.StatusBadRequest, fmt.Errorf("this %s is not exactly one of the request types of MS-WMSP 2.2.2", x.http.Method))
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
		features := []string{featureSwitch, featurePrediction}
		if x.session != nil && x.session.onDemand.Load() && s.opts.MaxSpeed > 1 {
			features = append(features, featureSpeed)
		}
		if s.opts.FastStart > 0 {
			features = append(features, featureProfile)
		}
		x.header.Set("Supported", strings.Join(features, ", "))
	}
}
