//go:build slow

package e2e

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/wmbridge/wmbridge/bridge"
	msrp "github.com/wmbridge/wmbridge/internal/cli/msrpclient"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const heardText, spokenText = "somebody hums", "mind the gap"

// soakSpeech is "wmbridge speech" in front of an engine that costs nothing.
type soakSpeech struct {
	*process
	engine    string
	rtsp, sip int    // its ports
	v1, v2    string // its URLs
}

func startSoakSpeech(t *testing.T) *soakSpeech {
	engine := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, _ = io.Copy(io.Discard, r.Body); r.URL.Path == "/hear" {
			fmt.Fprintf(w, `{"text": %q}`, heardText)
		} else {
			_, _ = w.Write(wav.Append(nil, slices.Repeat([]int16{0, 9000, 0, -9000}, 1000), 8000))
		}
	}))
	t.Cleanup(engine.Close)
	s := &soakSpeech{engine: engine.URL}
	testkit.Eventually(t, "the speech server listens", func() bool {
		s.rtsp, s.sip = reservePort(t), reservePort(t)
		return s.launch(t)
	})
	s.v1, s.v2 = speechURLs.FindStringSubmatch(s.log.String())[1], fmt.Sprintf("sip:127.0.0.1:%d;transport=tcp", s.sip)
	return s
}

// reservePort returns a TCP port that a server can listen on again and again. A socket
// that is only bound keeps the system from giving it to anyone else in between.
func reservePort(t *testing.T) int {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { unix.Close(fd) })
	err = errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	address, unnamed := unix.Getsockname(fd)
	if err := errors.Join(err, unnamed); err != nil {
		t.Fatal(err)
	}
	return address.(*unix.SockaddrInet4).Port
}

// keepUDPPort holds the other half of the SIP port while the server is dead.
func (s *soakSpeech) keepUDPPort(d time.Duration) {
	if c, err := net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", s.sip)); err == nil {
		defer c.Close()
	}
	time.Sleep(d)
}

// launch reports whether the server has started, which takes that UDP port to be free.
func (s *soakSpeech) launch(t *testing.T) bool {
	const settings = "speech: {rtsp: %d, sip: %d, control: 0, recognizer: {url: %s/hear}, synthesizer: {url: %[3]s/speak}}"
	s.process = newProcess(t, binary, "speech", "-c", testkit.WriteFile(t, "speech.yaml", fmt.Appendf(nil, settings, s.rtsp, s.sip, s.engine))).start(t)
	for s.running() && !speechURLs.MatchString(s.log.String()) {
		time.Sleep(20 * time.Millisecond)
	}
	return s.running()
}

func (s *soak) api(method, path, body string) ([]byte, error) {
	return soakCall(s.ctx, method, "http://"+s.admin+path, body)
}

// state is server.point for any goroutine. It is empty if there is no such point.
func (s *soak) state(point string) (p admin.Point) {
	if body, err := s.api(http.MethodGet, "/api/points/"+point, ""); err == nil {
		s.check("the state of "+point, json.Unmarshal(body, &p))
	}
	return p
}

// startText posts numbered cues and announcements, and follows them by MSRP and as events.
func (s *soak) startText() {
	sip := fmt.Sprint("sip:live@127.0.0.1:", s.info(s.t).Ports["sip"])
	member := &ledger{name: "MSRP", excuses: map[bridge.Kind][]harm{bridge.Text: nil}}
	s.keep(member, func() error {
		return joinText(s.ctx, sip, func(text string) { member.add(bridge.Text, 0, []byte(text)) })
	})
	follower := &ledger{name: "the API's events", excuses: member.excuses}
	s.keep(follower, func() error {
		return s.followEvents(func(cue admin.Cue) {
			switch follower.add(bridge.Text, 0, []byte(cue.Text)); cue.Text {
			case heardText:
				s.heard.Add(1)
			case spokenText:
				s.spoken.Add(1)
			}
		})
	})
	cues := 0
	s.every(400*time.Millisecond, func() {
		_, err := s.api(http.MethodPost, "/api/points/live/captions", fmt.Sprintf(`{"text": %q}`, mark{cues, time.Now()}))
		if s.check("posting a cue", err); err == nil {
			cues++
		}
	})
	s.every(2*time.Second, func() {
		_, _ = s.api(http.MethodPost, "/api/points/live/say", fmt.Sprintf(`{"text": %q}`, spokenText)) // the queue may be full
	})
}

func joinText(ctx context.Context, url string, receive func(string)) error {
	c, err := msrp.Dial(ctx, msrp.Options{URL: url, Receive: receive})
	if err != nil {
		return err
	}
	defer c.Close()
	select {
	case <-ctx.Done():
		return nil
	case <-c.Context().Done():
		return context.Cause(c.Context())
	}
}

func (s *soak) followEvents(take func(admin.Cue)) error {
	r, err := http.NewRequestWithContext(s.ctx, http.MethodGet, "http://"+s.admin+"/api/events", nil)
	if err != nil {
		return err
	}
	res, err := soakHTTP.Do(r)
	if err != nil {
		return err
	}
	defer res.Body.Close()
	for in, event := bufio.NewReader(res.Body), ""; ; {
		line, err := in.ReadString('\n')
		if err != nil {
			return err
		}
		if data, ok := strings.CutPrefix(line, "data: "); ok && event == "event: cue\n" {
			var cue admin.CueEvent
			if s.check("an event", json.Unmarshal([]byte(data), &cue)); cue.Point == "live" {
				take(cue.Cue)
			}
		}
		event = line
	}
}

func (s *soak) awaitSpeech() {
	heard, spoken := s.heard.Load(), s.spoken.Load()
	s.until("an utterance becomes a cue", func() bool { return s.heard.Load() > heard })
	s.until("an announcement is spoken", func() bool { return s.spoken.Load() > spoken })
}

func (s *soak) takeSnapshot() {
	if jpeg, err := s.api(http.MethodGet, "/api/points/live/snapshot.jpg", ""); err == nil && strings.HasPrefix(string(jpeg), "\xFF\xD8") {
		s.snapshots.Add(1)
	}
}
