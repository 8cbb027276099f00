//go:build unix

package e2e

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestPlayersAreServedWhileNobodyReadsTheLogAndAfterItsReaderHasGone(t *testing.T) {
	parallel(t)
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	settings := testkit.WriteFile(t, "wmbridge.yaml", fmt.Appendf(nil, "%spoints: {live: {source: %q}}", noTranscode, clip(t)))
	p := newProcess(t, binary, append([]string{"serve", "-c", settings}, anyPorts...)...)
	p.Stderr = writer
	go func() { // it reads no further than the ports
		for lines := bufio.NewScanner(reader); !listening.MatchString(p.log.String()) && lines.Scan(); {
			fmt.Fprintln(p.log, lines.Text())
		}
	}()
	s := launch(t, p)
	writer.Close()
	dial := func() *rawclient.Conn { return rawclient.New(t, "HTTP/1.1", testkit.DialFrom(t, 1, s.http)) }

	s.await(t, "live", "the point is live", func(p admin.Point) bool { return p.State == admin.Live })
	stranger := dial()
	for range 3000 { // each refusal is a line of over 400 bytes
		stranger.Want(404, "GET", "/"+strings.Repeat("x", 255), rawclient.AsPlayer+"Connection: keep-alive\r\n")
	}
	dial().Want(200, "GET", "/live", rawclient.AsPlay)
	if _, metrics := s.get(t, "/metrics"); !strings.Contains(string(metrics), "wmbridge_log_lines_dropped_total") || s.info(t).DroppedLogLines == 0 {
		t.Error("no dropped lines are counted")
	}
	reader.Close()
	dial().Want(200, "GET", "/live", rawclient.AsPlay)
}

func TestPlayersLeaveDescriptorsForTheEncoderAndTheRecording(t *testing.T) {
	parallel(t)
	settings := testkit.WriteFile(t, "wmbridge.yaml", fmt.Appendf(nil, "%spoints: {live: {record: {dir: %q, segment: 1s}}}", noTranscode, t.TempDir()))
	s := launch(t, newProcess(t, "sh", append([]string{"-c", `ulimit -n 64 && exec "$@"`, "sh", binary, "serve", "-c", settings}, anyPorts...)...))
	requireText(t, s.log.String(), "room for fewer players than limits.connections", "connections=16 open_files=64")
	stop, playing := s.loop(t, clip(t), "live"), 0
	for range 60 {
		if rawclient.New(t, "HTTP/1.1", testkit.DialFrom(t, 1, s.http)).Ask("GET", "/live", rawclient.AsPlay, "").Status == 200 {
			playing++
		}
	}
	stop()
	s.loop(t, clip(t), "live")
	files := s.point(t, "live").Recording.Files
	s.await(t, "live", "another file is begun", func(p admin.Point) bool { return p.Recording.Files > files || p.Recording.Error != "" })
	if r := s.point(t, "live").Recording; playing != 15 || r.Error != "" {
		t.Errorf("%d players got in, and the recording is %+v", playing, r)
	}
}
