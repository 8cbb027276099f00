package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// usersOf lists a point's encoder and players as "protocol user".
func (s *site) usersOf(t *testing.T, point string) (list []string) {
	var p admin.Point
	if err := json.Unmarshal(testkit.Run(t, "curl", "-sSf", "-u", "kept:a", "http://"+s.admin+"/api/points/"+point), &p); err != nil {
		t.Fatal(err)
	}
	if p.Source != nil && p.Source.User != "" {
		list = append(list, p.Source.Protocol+" "+p.Source.User)
	}
	for _, player := range p.Players {
		list = append(list, player.Protocol+" "+player.User)
	}
	slices.Sort(list)
	return list
}

func TestAUserWhoIsRemovedLosesEverySessionAndOthersKeepTheirs(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "ffmpeg")
	file := clip(t)
	settings := fmt.Sprintf("points: {live: {source: %q}, hall: , spare: , files: {directory: %q}}\n", file, filepath.Dir(file)) +
		"users:\n  - {name: kept, password: a, can: [push, play, admin]}\n"
	s := serveEveryPort(t, settings+"  - {name: gone, password: b, can: [push, play, admin]}")
	before, err := os.ReadFile(s.settingsFile())
	if err != nil {
		t.Fatal(err)
	}
	login, sessions := rawclient.BasicLogin("gone", "b"), make(map[string]*rawclient.Conn)
	open := func(name, way string) *rawclient.Conn {
		sessions[name] = s.Dial(t, 1, way)
		return sessions[name]
	}
	s.log.Await(t, "transcoding engine chosen")
	open("RTSP", "rtsp").PlayRTSP(liveByRTSP, "trackID=0", login)
	open("RTSP in a tunnel", "QuickTime").PlayRTSP(liveByRTSP, "trackID=0", login)
	open("MS-RTSP", "rtsps").PlayRTSP(liveByRTSP, "stream=1", login+rawclient.AsWindows)
	open("MS-RTSP that has only described", "rtsp").Want(200, "DESCRIBE", liveByRTSP, login+rawclient.AsWindows)
	open("mmsh", "http").Want(200, "GET", "/live", login+rawclient.AsPlay)
	open("a file by mmsh", "http").Want(200, "GET", "/files/clip.wmv", login+rawclient.AsPlay)
	open("the admin's events", "admin").Want(200, "GET", "/api/events", login+"Connection: close\r\n")
	s.Dial(t, 1, "http").Want(200, "GET", "/live/index.m3u8", login)
	s.Dial(t, 1, "http").Want(200, "GET", "/live", rawclient.BasicLogin("kept", "a")+rawclient.AsPlay)
	pushID := s.Dial(t, 1, "http").Want(204, "POST", "/spare", login+rawclient.AsPushSetup).Header.Get("Set-Cookie")
	encoder := newProcess(t, binary, "push", "--loop", file, "http://gone:b@"+s.http+"/hall").start(t)
	testkit.Eventually(t, "the encoder is shown with its user", func() bool { return slices.Equal(s.usersOf(t, "hall"), []string{"push gone"}) })
	if got := strings.Join(s.usersOf(t, "live"), ", "); strings.TrimPrefix(got, "hls gone, ") != "mmsh gone, mmsh kept, rtsp gone, rtsp gone, rtsp gone" {
		t.Errorf("the players are %s", got)
	}

	s.edit(t, string(before[:strings.LastIndexByte(string(before), '\n')]))
	s.log.Await(t, "settings reloaded")
	for name, w := range sessions {
		if _, err := io.Copy(io.Discard, w.In); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s goes on", name)
		}
	}
	if encoder.wait(t) == nil {
		t.Error("the encoder ended without an error")
	}
	requireText(t, encoder.log.String(), `there is no longer a user "gone"`)
	s.Dial(t, 1, "http").Want(401, "POST", "/spare", rawclient.AsPushStart+"Cookie: "+pushID+"\r\n")
	s.Dial(t, 1, "http").Want(401, "GET", "/live/index.m3u8", login)
	if !slices.Contains(s.usersOf(t, "live"), "mmsh kept") {
		t.Error("the other user's player has gone too")
	}
}
