package server

import (
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// controlConn is a control connection of version 2, which several channels may
// share.
type controlConn struct {
	*ctrlconn.Conn
	server *Server
	used   map[channelName]bool
}

type channelName struct {
	session  *session
	resource string
}

func (n channelName) exists() bool {
	n.session.mu.Lock()
	defer n.session.mu.Unlock()
	return n.session.channels[n.resource] != nil
}

func (s *Server) serveControl(conn *ctrlconn.Conn) {
	c := &controlConn{Conn: conn, server: s, used: map[channelName]bool{}}
	err := c.serve()
	for name := range c.used {
		if name.exists() { // RFC 6787 4.6.
			name.session.end(fmt.Errorf("its control connection ended: %w", err))
		}
	}
}

// admits reports whether this connection may control ss. It must come from the
// session's SIP peer, so that a third party can't have audio sent to a host that
// never asked for it.
func (c *controlConn) admits(ss *session) bool {
	return ss.dialog != nil && (ss.peer == c.Remote.Addr() || c.server.config.AllowRTPElsewhere)
}

func (c *controlConn) serve() error {
	for {
		// Until a request arrives, the connection may be for any session that
		// admits it.
		r, err := c.Next(func() bool { return c.server.find(c.admits) != nil })
		if err != nil {
			return err
		}
		req, err := wire.ReadV2(r)
		if req == nil {
			return err
		}
		id := req.Header.Get(wire.ChannelID)
		send := func(m *wire.Message) {
			if id != "" {
				m.Header = append(wire.Header{{Name: wire.ChannelID, Value: id}}, m.Header...)
			}
			_ = c.Write(m.MarshalV2()) // The read loop notices a failure.
		}
		if err == nil && !req.IsRequest() {
			err = errors.New("a client can send only requests")
		}
		if err != nil {
			c.server.config.Log.Info("MRCP request refused", "peer", c.Remote, "error", err)
			send(req.Reply(statusOf(err)))
			if errors.Is(err, wire.ErrSkipped) { // Other sessions may share the connection.
				continue
			}
			return err
		}
		req.Header = req.Header.Without(wire.ChannelID)
		c.route(id, req, send)
	}
}

func (c *controlConn) route(id string, req *wire.Message, send func(*wire.Message)) {
	sessionID, resource, _ := strings.Cut(id, "@")
	name := channelName{c.server.lookup(sessionID), resource}
	switch {
	case id == "":
		send(req.Reply(wire.StatusMissingField))
	case name.session == nil || !c.admits(name.session) || !name.exists():
		send(req.Reply(wire.StatusNoResource))
	default:
		if !c.used[name] {
			maps.DeleteFunc(c.used, func(old channelName, _ bool) bool { return old.session.ctx.Err() != nil })
			c.used[name] = true
			c.HoldFor(name.session.ctx)
		}
		name.session.handle(resource, req, send)
	}
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		return wire.StatusTooLarge
	case errors.Is(err, wire.ErrVersion):
		return wire.StatusBadVersion
	}
	return wire.StatusIllegalValue
}
