package client

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// resourcePaths has the paths that real servers use, which differ from the RFC's
// examples.
var resourcePaths = map[string]string{wire.Synthesizer: "/speechsynthesizer", wire.Recognizer: "/speechrecognizer"}

// rtspTransport is the transport of MRCP version 1.
type rtspTransport struct {
	session       *Session
	address, base string
	conn          *ctrlconn.Conn
	broken        chan struct{} // closed when the reader has returned
	held          []string      // the resources that are set up

	mu       sync.Mutex
	id       string
	sequence int
	pending  map[string]func(*wire.RTSP) // by CSeq
}

func (t *rtspTransport) setUp(ctx context.Context) (err error) {
	s := t.session
	if t.conn, err = ctrlconn.Dial(ctx, t.address); err != nil {
		return err
	}
	s.running.Go(func() {
		s.lost(t.read())
		close(t.broken)
	})
	local, server := t.conn.Local.Addr(), t.conn.Remote.Addr()
	audio, err := s.offer(local, server)
	if err != nil {
		return err
	}
	for _, resource := range s.resources {
		req := &wire.RTSP{Method: "SETUP"}
		req.Header.Set("Transport", "RTP/AVP;unicast;client_port="+wire.PortPair(audio.Port))
		req.SetBody(wire.TypeSDP, sdp.Marshal(local, 1, audio))
		res, err := t.exchange(ctx, resource, req)
		if err != nil {
			return fmt.Errorf("SETUP of %s: %w", resource, err)
		}
		t.held = append(t.held, resource)
		if len(t.held) == 1 {
			t.mu.Lock()
			t.id = res.Session()
			t.mu.Unlock()
		} else if len(res.Body) == 0 { // RFC 4463 6.1: the media stream is unchanged.
			continue
		}
		if err := t.agree(resource, res.Body); err != nil {
			return fmt.Errorf("SETUP of %s: %w", resource, err)
		}
	}
	return nil
}

// agree applies an SDP answer. If the server gives each resource its own port,
// audio is sent to the recognizer's.
func (t *rtspTransport) agree(resource string, description []byte) error {
	answer, err := sdp.Parse(description)
	if err != nil {
		return err
	}
	s, first := t.session, len(t.held) == 1
	if _, format := sdp.Choose(answer); !first && format.Audio != s.Format.Audio {
		return errors.New("the server does not take the same codec for both resources")
	}
	if first || resource == wire.Recognizer {
		return s.agree(answer, t.conn.Remote.Addr())
	}
	return nil
}

// write sends a request. The reading goroutine calls then with its response.
func (t *rtspTransport) write(resource string, req *wire.RTSP, then func(*wire.RTSP)) error {
	t.mu.Lock()
	if len(t.pending) >= 2*maxCalls {
		t.mu.Unlock()
		return errors.New("the server has stopped responding")
	}
	t.sequence++
	header := wire.Header{{Name: "CSeq", Value: strconv.Itoa(t.sequence)}}
	if t.id != "" {
		header.Set("Session", t.id)
	}
	t.pending[header.Get("CSeq")] = then
	t.mu.Unlock()
	req.URL, req.Header = t.base+resourcePaths[resource], append(header, req.Header...)
	return t.conn.Write(req.Marshal())
}

// exchange sends a request and waits for its response. A status other than 2xx
// is an error.
func (t *rtspTransport) exchange(ctx context.Context, resource string, req *wire.RTSP) (*wire.RTSP, error) {
	responses := make(chan *wire.RTSP, 1)
	if err := t.write(resource, req, func(res *wire.RTSP) { responses <- res }); err != nil {
		return nil, err
	}
	select {
	case res := <-responses:
		return res, refusal(res)
	case <-t.broken:
		if len(responses) > 0 {
			res := <-responses
			return res, refusal(res)
		}
		return nil, t.session.Err()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func refusal(res *wire.RTSP) error {
	if res.Status/100 == 2 {
		return nil
	}
	text := res.Reason
	if wire.MediaType(res.Header.Get(wire.ContentType)) == wire.TypeText {
		text += ": " + string(res.Body)
	}
	return fmt.Errorf("RTSP %d %s", res.Status, inbound.Printable(text, 300))
}

func (t *rtspTransport) send(resource string, m *wire.Message) error {
	req := &wire.RTSP{Method: "ANNOUNCE"}
	req.SetBody(wire.TypeMRCP, wire.ToV1(resource, m).MarshalV1())
	if err := checkSize(req.Body); err != nil {
		return err
	}
	return t.write(resource, req, func(res *wire.RTSP) {
		err := refusal(res)
		if err == nil && len(res.Body) > 0 {
			err = t.deliver(res.Body)
		}
		if err != nil {
			t.session.reject(m.ID, err)
		}
		if res.Status == 454 {
			t.session.end(err)
		}
	})
}

func (t *rtspTransport) deliver(body []byte) error {
	m, err := wire.ParseV1(body)
	if err == nil {
		t.session.deliver(m)
	}
	return err
}

func (t *rtspTransport) read() error {
	for {
		r, err := t.conn.Next(nil)
		if err != nil {
			return err
		}
		m, err := wire.ReadRTSP(r)
		if err == nil {
			err = t.receive(m)
		}
		if err != nil {
			return err
		}
	}
}

// receive handles an incoming message. It tells events from responses by the
// start line alone, since some servers give an event the CSeq of the client's
// last request.
func (t *rtspTransport) receive(m *wire.RTSP) error {
	switch m.Method {
	case "":
		sequence := strings.TrimLeft(m.Header.Get("CSeq"), "0")
		t.mu.Lock()
		then := t.pending[sequence]
		delete(t.pending, sequence)
		t.mu.Unlock()
		if then != nil {
			then(m)
		}
		return nil
	case "ANNOUNCE":
		return errors.Join(t.conn.Write(m.Reply(200).Marshal()), t.deliver(m.Body))
	case "TEARDOWN":
		return errors.Join(errors.New("the server sent TEARDOWN"), t.conn.Write(m.Reply(200).Marshal()))
	}
	return t.conn.Write(m.Reply(405).Marshal())
}

func (t *rtspTransport) close() {
	if t.conn == nil {
		return
	}
	defer t.conn.Close()
	// Closing the connection ends a write or a wait that takes too long.
	defer time.AfterFunc(teardownTimeout, t.conn.Close).Stop()
	for _, resource := range t.held {
		_, _ = t.exchange(context.Background(), resource, &wire.RTSP{Method: "TEARDOWN"})
	}
}
