package tunnel

import (
	"bufio"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	version = "2.0"
	// maxLength is the most that LongLived carries each way (3.1).
	maxLength = 0x7ffff000

	// The echo string is inferred from the example for KeepAlive.
	echoPrefix    = "GroovePing: 1.0,"
	echoString    = echoPrefix + "Ping\r\n"
	maxEchoLength = 256

	cookieHeader = "X-Sessioncookie"
	product      = "wmbridge"
)

type dialect string

const (
	longLived dialect = "LongLived"
	quickTime dialect = "QuickTime"
)

// key is what the two halves of a tunnel have in common.
type key struct {
	dialect dialect
	id      string // the GUID or the cookie, which no log may show
	secure  bool   // a plain half never joins one inside TLS
}

// request is what the head of a GET or a POST says.
type request struct {
	key
	get bool
	// Only LongLived has a server's name, and only its GET a length.
	server string
	length int64
}

// refusal is an error that is answered before its connection is closed.
type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var (
	errMalformed = errors.New("the URI is not /VERSION/SERVER/GUID,ConnType=TYPE, with ,ContentLength=NUMBER in a GET")
	errType      = errors.New("the encapsulation type is not LongLived")
	errNoEcho    = errors.New("the body does not begin with an echo string")
	errVersion   = refusal{http.StatusBadRequest, "the encapsulation version is not " + version}
	errCookie    = refusal{http.StatusBadRequest, "x-sessioncookie must have 1 to 128 printable ASCII characters"}
)

var (
	// longLivedURI is 2.2.2.1.1, whose example has a space before the request's ID.
	longLivedURI = regexp.MustCompile(`^/([^/]+)/([^/]+)/([\w{}-]{1,128}),(?i:ConnType=([^,]*)(?:,ContentLength=(\d+))?(?:, ?ID=[^,]*)?)$`)
	// anyGUID finds the tunnel that a malformed URI was meant for.
	anyGUID     = regexp.MustCompile(`/([\w{}-]{1,128}),`)
	validCookie = regexp.MustCompile(`^[ -~]{1,128}$`)
)

// IsRequest reports whether r is meant as a half of a tunnel, well formed or not.
func IsRequest(r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodPost {
		return false
	}
	return r.Header[cookieHeader] != nil || isEncapsulated(r.URL.Path)
}

func isEncapsulated(path string) bool {
	if !strings.Contains(path, ",") {
		return false
	}
	path = strings.ToLower(path)
	return strings.Contains(path, ",conntype=") || strings.HasPrefix(path, "/"+version+"/") && strings.Contains(path, ",contentlength=")
}

// parseRequest does steps 1 to 3 and 5 of 3.2.5.1.1. Along with an error it returns as
// much as it has parsed.
func parseRequest(r *http.Request) (request, error) {
	req := request{key: key{dialect: longLived, secure: r.TLS != nil}, get: r.Method == http.MethodGet}
	if !isEncapsulated(r.URL.Path) {
		req.dialect = quickTime
		cookie := r.Header.Get(cookieHeader)
		if !validCookie.MatchString(cookie) {
			return req, errCookie
		}
		req.id = cookie
		return req, nil
	}
	m := longLivedURI.FindStringSubmatch(r.URL.Path)
	if m == nil {
		if m = anyGUID.FindStringSubmatch(r.URL.Path); m != nil {
			req.id = strings.Clone(m[1])
		}
		return req, errMalformed
	}
	req.server, req.id = m[2], strings.Clone(m[3]) // cloned, since the GUID is kept and the URI may be long
	length, err := strconv.ParseInt(m[5], 10, 64)
	switch {
	case req.get && err != nil:
		return req, errMalformed
	case m[1] != version:
		return req, errVersion
	case !strings.EqualFold(m[4], string(longLived)):
		return req, errType
	}
	req.length = min(length, maxLength)
	return req, nil
}

// readEcho reads the first fragment of a body (2.2.2.2.3). It fails at the first
// byte that can't be part of an echo string.
func readEcho(r *bufio.Reader) (string, error) {
	var echo []byte
	for i := range maxEchoLength {
		c, err := r.ReadByte()
		if err != nil {
			return "", err
		}
		if i < len(echoPrefix) && c != echoPrefix[i] {
			break
		}
		echo = append(echo, c)
		if c == '\n' {
			return string(echo), nil
		}
	}
	return "", errNoEcho
}

// responseHead returns a head with the headers of 2.2.2.3, those that keep a proxy from
// caching, and then more, whose lines end in CRLF.
func responseHead(status int, more string) string {
	return fmt.Sprintf("HTTP/1.0 %d %s\r\nDate: %s\r\nServer: %s\r\nConnection: close\r\nCache-Control: no-store\r\nPragma: no-cache\r\n%s\r\n",
		status, http.StatusText(status), time.Now().UTC().Format(http.TimeFormat), product, more)
}

func quickTimeResponse() string {
	return responseHead(http.StatusOK, "Content-Type: application/x-rtsp-tunnelled\r\n")
}

func longLivedHead(length int64) string {
	return responseHead(http.StatusOK, fmt.Sprintf("Content-Type: application/octet-stream\r\nContent-Length: %d\r\n", length))
}

func (r refusal) response(d dialect) string {
	if d == longLived && r.status == http.StatusServiceUnavailable {
		r.status = http.StatusInternalServerError // 2.2.1.4 has no 503
	}
	return responseHead(r.status, fmt.Sprintf("Content-Type: text/plain\r\nContent-Length: %d\r\n", len(r.reason)+1)) + r.reason + "\n"
}
