package wmsp

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
)

// content is what a URL names: a live stream or a file.
type content struct {
	stream *bridge.Stream
	file   *storedFile
}

// open finds the content of a request. The caller must close it.
func (s *Server) open(x *exchange) (c content, err error) {
	if x.loginNeeded != nil {
		return c, x.loginNeeded // 5.1: each Play must carry its own credentials
	}
	c.stream, err = s.opts.Open(x.http.Context(), x.point)
	if errors.Is(err, bridge.ErrNoPoint) && s.opts.OpenFile != nil {
		c.stream = nil
		c.file, err = openStored(s.opts.OpenFile, x.point, x.peer)
	}
	return c, err
}

func (c content) close() {
	if c.file != nil {
		c.file.source.Close()
	}
}

// entry returns the content's current playlist entry.
func (c content) entry() (*entry, error) {
	if c.file != nil {
		return c.file.entry, nil
	}
	format, _ := c.stream.Format()
	if format == nil {
		return nil, bridge.ErrOffAir
	}
	return newEntry(format)
}

// addContentHeaders adds the headers that describe the content, and the common
// ones. It forbids caches to store or split the content (2.2.1.1), since their
// clients would bypass the Gate.
func (s *Server) addContentHeaders(x *exchange, c content) {
	features, directives := liveFeatures, `, x-wms-stream-type="broadcast,playlist"`
	if c.file != nil {
		features, directives = fileFeatures, fmt.Sprintf(", x-wms-content-size=%d", c.file.source.Size())
		if s.opts.AccessLog != nil { // 3.1.4.8: content that is sent faster than real time is logged once it has been watched
			directives += `, x-wms-event-subscription="remote-log"`
		}
	}
	if x.agent.major >= 9 {
		x.header.Set("Cache-Control", "no-cache"+directives)
	}
	if x.kind != kindContentInfo {
		x.header.Add("Pragma", features)
		x.session.onDemand.Store(c.file != nil)
	}
	s.addCommonHeaders(x)
}

// describe handles a Describe request (3.2.5.4).
func (s *Server) describe(x *exchange) error {
	c, err := s.open(x)
	if err != nil {
		return err
	}
	defer c.close()
	e, err := c.entry()
	if err != nil {
		return err
	}
	if err := x.conn.requireIdle(); err != nil {
		return err
	}
	if err := s.sessions.acquire(x); err != nil {
		return err
	}
	var live *bridge.Format
	if c.stream != nil {
		live = e.format
	}
	if was := x.session.described; was != nil && was != live {
		x.session.entry.Add(1)
		x.session.selection = nil
	}
	x.session.described = live
	x.header.Set("Content-Type", "application/vnd.ms.wms-hdr.asfv1")
	s.addContentHeaders(x, c)
	if x.pragma.is("pipeline-experiment", 1) && x.http.ProtoAtLeast(1, 1) && x.persistent() {
		x.token("pipeline-experiment", 1)
	}
	body := e.appendHeader(nil, x.agent, x.session.entry.Load())
	// Release first, since the client may send its Play as soon as it has the
	// response.
	s.sessions.release(x.session, false)
	if x.pragma.is("packet-pair-experiment", 1) && x.agent.takesPairs() {
		x.replyWithPairs(body)
	} else {
		x.reply(http.StatusOK, body)
	}
	return nil
}

// contentInfo handles a GetContentInfo request (3.2.5.3).
func (s *Server) contentInfo(x *exchange) error {
	c, err := s.open(x)
	if err != nil {
		return err
	}
	defer c.close()
	if _, err := c.entry(); err != nil {
		return err
	}
	s.addContentHeaders(x, c)
	x.reply(http.StatusOK, nil)
	return nil
}
