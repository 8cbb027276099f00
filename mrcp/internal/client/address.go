package client

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

var errAddress = errors.New("the address must be rtsp://HOST[:PORT][/PATH] or sip:[USER@]HOST[:PORT][;transport=tcp]")

// newTransport returns the transport that an address asks for, and its version.
func newTransport(s *Session, address string) (transport, int, error) {
	scheme, rest, _ := strings.Cut(address, ":")
	rest, params, _ := strings.Cut(strings.TrimPrefix(rest, "//"), ";")
	u, err := url.Parse("//" + rest)
	if err != nil || u.Hostname() == "" {
		return nil, 0, errAddress
	}
	_, hasPassword := u.User.Password()
	network := strings.ToLower(cmp.Or(wire.Param(params, "transport"), "udp"))
	switch user := u.User.Username(); {
	case strings.EqualFold(scheme, "rtsp") && u.User == nil:
		return &rtspTransport{
			session: s, address: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "554")),
			base:    "rtsp://" + u.Host + cmp.Or(strings.TrimRight(u.EscapedPath(), "/"), "/media"),
			pending: map[string]func(*wire.RTSP){}, broken: make(chan struct{}),
		}, 1, nil
	case strings.EqualFold(scheme, "sip") && !hasPassword && u.Path == "" && (network == "udp" || network == "tcp"):
		port := cmp.Or(u.Port(), "5060")
		t := &sipTransport{session: s, address: net.JoinHostPort(u.Hostname(), port), tcp: network == "tcp"}
		t.to = sip.Uri{Scheme: "sip", User: url.PathEscape(user), Host: u.Hostname()}
		t.to.Port, _ = strconv.Atoi(port)
		if t.tcp {
			t.to.UriParams = sip.HeaderParams{{K: "transport", V: "tcp"}}
		}
		return t, 2, nil
	}
	return nil, 0, errAddress
}
