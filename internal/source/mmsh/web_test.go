package mmsh

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/sourcetest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

func webServer(t *testing.T, handler http.HandlerFunc) string {
	web := httptest.NewServer(handler)
	t.Cleanup(web.Close)
	return web.URL
}

// sendEndlessly sends a start, and then holds the response open.
func sendEndlessly(w http.ResponseWriter, r *http.Request, contentType string, start []byte) {
	w.Header().Set("Content-Type", contentType)
	_, _ = w.Write(start) // the client may have gone
	_ = http.NewResponseController(w).Flush()
	<-r.Context().Done()
}

func awaitSeconds(t *testing.T, r *sourcetest.Rig, seconds time.Duration) {
	t.Helper()
	testkit.Eventually(t, "it plays, or fails", func() bool { _, edge := r.Seen(); return edge > seconds*time.Second || r.Errors.String() != "" })
	if r.Errors.String() != "" {
		t.Fatal(r.Errors)
	}
}

func TestPlainASFIsPlayedByItsBytesWhateverItsType(t *testing.T) {
	file, err := asf.NewReader(bytes.NewReader(demo.Clip))
	check(t, err)
	header, err := file.Header().AsBroadcast().MarshalBinary()
	check(t, err)
	endless := slices.Concat(header, demo.Clip[len(file.RawHeader()):len(demo.Clip)/2])
	for _, contentType := range []string{"video/x-ms-asf", "application/octet-stream", "text/plain", "application/x-mms-framed"} {
		camera := webServer(t, func(w http.ResponseWriter, r *http.Request) { sendEndlessly(w, r, contentType, endless) })
		awaitSeconds(t, play(t, camera+"/videostream.asf"), 2)
	}
	stated := webServer(t, func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(demo.Clip))
	})
	chunked := webServer(t, func(w http.ResponseWriter, r *http.Request) { sendEndlessly(w, r, "", demo.Clip) })
	for _, r := range []*sourcetest.Rig{play(t, stated), play(t, chunked)} {
		awaitSeconds(t, r, 1)
	}
}

func TestAReferenceThatIsNoASFIsSkippedAtOnceWithItsType(t *testing.T) {
	for name, start := range map[string]string{
		"a frame": "\xff\xfb\x90\x00", "a tag": "ID3\x04\x00\x00\x00\x00\x00\x0a", "the middle of a frame": "$\x91\x02x", "text": "not a playlist",
	} {
		t.Run(name, func(t *testing.T) {
			radio := webServer(t, func(w http.ResponseWriter, r *http.Request) {
				sendEndlessly(w, r, "audio/mpeg", append([]byte(start), make([]byte, 400)...))
			})
			r := play(t, radio)
			r.Errors.Await(t, "\n")
			if want := `the server sent "audio/mpeg", which is no Windows Media stream`; !strings.Contains(r.Errors.String(), want) {
				t.Errorf("the error is %s", r.Errors)
			}
		})
	}
}

func TestEachFormOfPlaylistLeadsToTheStream(t *testing.T) {
	for _, list := range []string{
		`<asx><base href="mms://SELF/radio/"/><entry><ref href="live"/></entry></asx>`,
		`<asx><base href="http://SELF/gone"/><entry><base href="mms://SELF/radio"/><ref href="live"/></entry></asx>`,
		`<asx><entry><ref href="httpt://SELF/radio/live"/></entry></asx>`,
		"mms://SELF/radio/live\r\n",
	} {
		r := play(t, "http://"+site(t, map[string]string{"/a.asx": list}, func(r *http.Request) {
			if r.URL.Path != "/a.asx" && r.URL.Path != "/radio/live" {
				t.Errorf("%s leads to %s", list, r.URL)
			}
		})+"/a.asx")
		r.Errors.Await(t, source.ErrEnded.Error())
	}
}

// fileOrigin is a web server with a file.
type fileOrigin struct {
	scripted
	content io.Reader
}

func (f fileOrigin) File() io.Reader { return f.content }

// messagesOf returns an origin that sends a file by MS-WMSP, as a file or as a broadcast.
func messagesOf(t *testing.T, file []byte, live bool) origin {
	reader, err := asf.NewReader(bytes.NewReader(file))
	check(t, err)
	reader.Header().File.Broadcast = live
	header, err := reader.Header().MarshalBinary()
	check(t, err)
	return scripted(func() (m wmsp.Message, err error) {
		if m.Header, header = header, nil; m.Header == nil {
			m.Packet, err = reader.ReadPacket()
		}
		return m, err
	})
}

// tally notes the times of the sound of each thing that is played.
type tally struct {
	format *bridge.Format
	spans  [][2]time.Duration
}

func (c *tally) SetFormat(f *bridge.Format) {
	c.format, c.spans = f, append(c.spans, [2]time.Duration{-1})
}
func (*tally) End() {}

func (c *tally) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		if track, _ := c.format.Track(p.Track); track.Kind == bridge.Audio {
			span := &c.spans[len(c.spans)-1]
			if span[1] = p.Time; span[0] < 0 {
				span[0] = p.Time
			}
		}
	}
}

// walkList plays an ASX file for a time. Its references "file", "stored" and "live" lead
// to the demo's clip. It returns the length of each thing that was played, and the errors.
func walkList(t *testing.T, list string, limit time.Duration) (lengths []time.Duration, failures string) {
	synctest.Test(t, func(t *testing.T) {
		var c tally
		point := bridge.NewPoint("live", bridge.PointOptions{Linger: time.Minute, Filter: func(bridge.Sink) bridge.Sink { return &c }})
		p, pull := newPuller(), attempt(point, "http://127.0.0.1/list")
		pull.OnError = func(err error) { failures += err.Error() }
		p.dial = func(_ context.Context, u *url.URL, _ wmsp.ClientOptions) (origin, netip.AddrPort, error) {
			switch u.Path {
			case "/list":
				return nil, netip.AddrPort{}, &wmsp.DocumentError{URL: u, Body: []byte("<asx>" + list)}
			case "/file":
				return fileOrigin{content: bytes.NewReader(demo.Clip)}, netip.AddrPort{}, nil
			case "/stored", "/live":
				return messagesOf(t, demo.Clip, u.Path == "/live"), netip.AddrPort{}, nil
			}
			return nil, netip.AddrPort{}, fmt.Errorf("no %s", u.Path)
		}
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		defer cancel()
		if err := p.pull(ctx, pull); err != nil && ctx.Err() == nil {
			pull.OnError(err)
		}
		point.Close()
		for _, span := range c.spans {
			lengths = append(lengths, (span[1] - span[0]).Round(time.Second))
		}
	})
	return lengths, failures
}

func TestAPlaylistsTimesAndRepeatsAreHonoured(t *testing.T) {
	entry := func(ref, more string) string { return `<entry><ref href="` + ref + `"/>` + more + `</entry>` }
	const three, fromSix = `<duration value="00:03"/>`, `<starttime value="00:00:06"/>`
	for list, want := range map[string]string{
		entry("file", ""): "[10s]",
		entry("file", three) + entry("file", fromSix) + entry("file", fromSix+three):               "[3s 4s 3s]",
		entry("stored", three) + entry("stored", fromSix+three) + entry("live", three):             "[3s 3s 3s]",
		entry("live", fromSix+`<duration value="8"/>`):                                             "[8s]",
		`<repeat count="3">` + entry("file", three) + `</repeat>` + entry("file", fromSix):         "[3s 3s 3s 4s]",
		`<repeat count="0">` + entry("file", three):                                                "[3s]",
		entry("file", three) + `<repeat>` + entry("file", "") + `</repeat>` + entry("file", three): "[3s 10s 10s 10s 7s]",
		entry("gone", "") + entry("file", three):                                                   "[3s]no /gone",
		`<repeat>` + entry("gone", "") + `</repeat>` + entry("file", three):                        "[3s]no /gone",
		entry("file", `<starttime value="1:00"/>`):                                                 "[0s]no frames from 1m0s on",
	} {
		wantLengths, wantError, _ := strings.Cut(want, "]")
		lengths, failures := walkList(t, list, 40*time.Second)
		if fmt.Sprint(lengths) != wantLengths+"]" || !strings.Contains(failures, wantError) || (failures == "") != (wantError == "") {
			t.Errorf("%s plays %v with the errors %q, want %s", list, lengths, failures, want)
		}
	}
}

// The server follows MS-WMSP 3.2.4.2: after a change of entry it waits for a SelectStream.
func TestAPullSelectsTheStreamsOfEachNewEntry(t *testing.T) {
	framed := func(kind byte, body []byte) []byte {
		return append(binary.LittleEndian.AppendUint16([]byte{'$', kind}, uint16(len(body))), body...)
	}
	mms := func(kind byte, payload []byte) []byte {
		return framed(kind, append(binary.LittleEndian.AppendUint16([]byte{0, 0, 0, 0, 0, 0x0c}, uint16(8+len(payload))), payload...))
	}
	messages, selected := secondsOfClip(t, 3), make(chan string, 1)
	header := mms('H', messages[0].Header)
	address := webServer(t, func(w http.ResponseWriter, r *http.Request) {
		tokens := strings.Join(r.Header.Values("Pragma"), ",")
		w.Header().Set("Pragma", "client-id=7")
		if r.Method == http.MethodPost {
			selected <- fmt.Sprintf("%s %d %q", tokens, r.ContentLength, r.Header.Get("Content-Type"))
			return
		}
		send := func(b ...[]byte) { _, _ = w.Write(bytes.Join(b, nil)); _ = http.NewResponseController(w).Flush() }
		if send(header); !strings.Contains(tokens, "xPlayStrm=1") {
			return
		}
		for range 2 {
			send(mms('D', messages[1].Packet), framed('E', []byte{1, 0, 0, 0}), framed('C', []byte{0, 0, 0, 0}), header)
			select {
			case got := <-selected:
				if !strings.HasSuffix(got, `stream-switch-count=2,stream-switch-entry=ffff:1:0 ffff:2:0,client-id=7 0 ""`) {
					t.Errorf("the SelectStream has %s", got)
				}
			case <-r.Context().Done():
				return
			}
		}
		send(framed('E', []byte{0, 0, 0, 0}))
	})
	r := play(t, address)
	if r.Errors.Await(t, "\n"); !strings.Contains(r.Errors.String(), source.ErrFinished.Error()) {
		t.Errorf("the pull ended with %s", r.Errors)
	}
}
