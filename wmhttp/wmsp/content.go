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

// open finds the content of a request. It must be closed.
func (s *Server) open(x *exchange) (c content, err error) {
	if x.unproven != nil {
		return c, x.unproven // 5.1: each Play has a login of its own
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

// entry returns what the content is at this moment.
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

// present adds the headers that tell of the content, and the common ones. No cache
// is allowed to keep or split it (2.2.1.1), as its clients would not pass the Gate.
func (s *Server) present(x *exchange, c content) {
	features, directives := liveFeatures, `, x-wms-stream-type="broadcast,playlist"`
	if c.file != nil {
		features, directives = fileFeatures, fmt.Sprintf(", x-wms-content-size=%d", c.file.source.Size())
		if s.opts.AccessLog != nil { // 3.1.4.8: what is sent fast is logged when it has been watched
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
	s.stamp(x)
}

// describe follows 3.2.5.4.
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
	if err := x.link.vacate(); err != nil {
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
	s.present(x, c)
	if x.pragma.is("pipeline-experiment", 1) && x.http.ProtoAtLeast(1, 1) && x.persistent() {
		x.token("pipeline-experiment", 1)
	}
	body := e.appendHeader(nil, x.agent, x.session.entry.Load())
	// The client may send its Play the moment that it has the answer.
	s.sessions.release(x.session, false)
	if x.pragma.is("packet-pair-experiment", 1) && x.agent.takesPairs() {
		x.replyWithPairs(body)
	} else {
		x.reply(http.StatusOK, body)
	}
	return nil
}

// contentInfo follows 3.2.5.3.
func (s *Server) contentInfo(x *exchange) error {
	c, err := s.open(x)
	if err != nil {
		return err
	}
	defer c.close()
	if _, err := c.entry(); err != nil {
		return err
	}
	s.present(x, c)
	x.reply(http.StatusOK, nil)
	return nil
}
