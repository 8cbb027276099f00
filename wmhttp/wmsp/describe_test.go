package wmsp_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func wantCommonHeaders(t *testing.T, a *answer, contentType string) {
	t.Helper()
	equal(t, "status", a.status, http.StatusOK)
	equal(t, "Server is Cougar 9", strings.HasPrefix(a.field("Server"), "Cougar/9."), true)
	equal(t, "Content-Type", a.field("Content-Type"), contentType)
	equal(t, "Cache-Control", a.field("Cache-Control"), "no-cache")
	equal(t, "Pragma starts with no-cache", strings.HasPrefix(a.field("Pragma"), "no-cache|"), true)
	equal(t, "features", a.token("features"), `"broadcast,playlist"`)
	equal(t, "timeout", a.token("timeout"), "55000")
	equal(t, "playlist-gen-id", a.token("playlist-gen-id"), "1")
	equal(t, "has a client-id", a.token("client-id") != "", true)
	equal(t, "xResetStrm", a.token("xResetStrm"), "")
	equal(t, "expect-new-header", a.token("expect-new-header"), "")
	equal(t, "Transfer-Encoding", a.field("Transfer-Encoding"), "")
}

func TestDescribeGivesABroadcastHeaderOfKnownLength(t *testing.T) {
	a := newStation(t, usualHeader()).get(oldPlayer, "Pragma: version11-enabled=1,xPlayStrm=0,stream-offset=0:0,packet-pair-experiment=1")
	wantCommonHeaders(t, a, "application/vnd.ms.wms-hdr.asfv1")
	equal(t, "packet-pair-experiment", a.token("packet-pair-experiment"), "")
	equal(t, "Supported", a.field("Supported"), "")
	equal(t, "body", a.rest(), "$H")
	h := a.packets[0]
	equal(t, "flags", h.flags, 0x0C)
	equal(t, "bytes behind the Header Object", len(h.payload)-int(le.Uint64(h.payload[16:])), 50)
	equal(t, "Content-Length", atoi(t, a.field("Content-Length")), 12+len(h.payload))
	equal(t, "broadcast", a.header.File.Broadcast && a.header.File.Packets == 0, true)
}

func TestMetadataGoesOnlyToClientsFromVersionNine(t *testing.T) {
	h := usualHeader()
	h.Content.Title = "Café, live"
	s := newStation(t, h)
	for agent, want := range map[string]string{
		"NSPlayer/8.0.0.4477": "$H", "NSPlayer/9.0.0.2980": "$M $H", "NSServer/9.1": "$M $H", "WMCacheProxy/9.5": "$M $H",
	} {
		equal(t, "Describe of "+agent, s.get(agent).rest(), want)
		equal(t, "Play of "+agent, s.get(agent, playToken).read("$H"), want)
	}
	a := s.get(newPlayer)
	a.rest()
	equal(t, "Supported", a.field("Supported"), "com.microsoft.wm.srvppair, com.microsoft.wm.sswitch, com.microsoft.wm.predstrm, com.microsoft.wm.startupprofile")
	equal(t, "metadata", string(a.packets[0].payload),
		"playlist-gen-id=1, broadcast-id=1, features=\"broadcast,playlist\"\x008,language,31,0,,5,title,31,11,Café, live\r\n")
}

func TestLargeHeaderLosesItsCoverArtOrIsSplit(t *testing.T) {
	h := usualHeader()
	h.Attributes = []asf.Attribute{{Name: "WM/Year"}, {Place: asf.InLibrary, Name: "WM/Picture", Value: make([]byte, 70000)}}
	s := newStation(t, h)
	a := s.get(oldPlayer)
	equal(t, "body", a.rest(), "$H")
	equal(t, "attributes", len(a.header.Attributes), 1)

	h.Other = []asf.Object{{ID: asf.GUID{1}, Data: make([]byte, 140000)}}
	s.setHeader(h)
	a = s.get(oldPlayer)
	equal(t, "body", a.rest(), "$H $H $H")
	for i, flags := range []uint8{0x04, 0, 0x08} {
		equal(t, "location and flags", fmt.Sprint(a.packets[i].location, a.packets[i].flags), fmt.Sprint(i, flags))
	}
}

func TestRequestsThatCannotBeServedGetAStatusAndAReason(t *testing.T) {
	s := newStation(t, usualHeader())
	refused := func(request string, status int, reason string) {
		t.Helper()
		a := s.send(request)
		equal(t, "status of "+request, a.status, status)
		body, err := io.ReadAll(a.body)
		check(t, err)
		wantError(t, errors.New(string(body)), reason)
	}
	play := requestText(newPlayer, playToken)
	refused(requestText("curl/8.0"), 400, "mmsh://")
	refused(strings.Replace(play, "/x", "/other", 1), 404, "no such point")
	refused(strings.Replace(play, "/x", "/a/../x", 1), 400, "the point's name")
	refused(strings.Replace(play, "GET", "POST", 1), 400, "not exactly one of the request types")
	refused(strings.Replace(play, "GET", "PUT", 1), 405, "GET, POST, OPTIONS")
	for _, tokens := range []string{"xPlayStrm=1,pipeline-request=1", "xPlayStrm=1,xPlayNextEntry=1", "xStopStrm=1", "xKeepAliveInPause=1"} {
		refused(requestText(newPlayer, "Pragma: "+tokens), 400, "not exactly one of the request types")
	}
	refused(postText(""), 400, "not exactly one of the request types")
	refused(postText("", stopToken, keepAliveToken), 400, "not exactly one of the request types")
	refused(postText(strings.Repeat("x", 64<<10+1), logType), 413, "limit of 65536 bytes")
	for _, mark := range []string{stopToken, keepAliveToken, logType, "Pragma: stream-switch-entry=1:2:0"} {
		refused(postText("", mark), 400, "needs a client-id")
		refused(postText("", mark, "Pragma: client-id=1"), 400, "names no session")
	}
	for _, token := range []string{"xPlayNextEntry=1", "pipeline-request=1"} {
		refused(requestText(newPlayer, "Pragma: "+token), 400, "needs a client-id")
	}
	for _, entry := range []string{"ffff:1", "ffff:1:3", "ffff:z:0", "ffff:100000:0"} {
		refused(requestText(newPlayer, playToken, "Pragma: stream-switch-entry="+entry), 400, entry)
	}
	s.stream.SetFormat(&bridge.Format{})
	refused(play, 503, "no ASF header")
	s.stream.End()
	refused(play, 404, "no encoder is sending")
	refused(requestText(newPlayer), 404, "no encoder is sending")
}

type gateFunc func(bridge.Request) error

func (f gateFunc) Admit(r bridge.Request) error { return f(r) }

func TestGateDecidesWhoPlays(t *testing.T) {
	s := offlineStation(t, usualHeader(), gateFunc(func(r bridge.Request) error {
		switch r.Authorization {
		case "":
			return &bridge.LoginError{Challenges: []string{`Digest nonce="1"`, `Basic realm="r"`}}
		case "good":
			return nil
		}
		return fmt.Errorf("no %s of %s by %s %s for %s", r.Action, r.Point, r.Method, r.URI, r.Peer.Agent)
	})).listen()
	for _, kind := range []string{"Pragma: no-cache", playToken} {
		a := s.get(oldPlayer, kind)
		equal(t, "status", a.status, 401)
		equal(t, "challenges", a.field("WWW-Authenticate"), `Digest nonce="1"|Basic realm="r"`)
		equal(t, "client-id", a.token("client-id"), "")
		equal(t, "status", s.get(oldPlayer, kind, "Authorization: bad").status, 403)
		equal(t, "body", s.get(oldPlayer, kind, "Authorization: good").read("$H"), "$H")
	}
	s.log.Await(t, "no play of x by GET /x for "+oldPlayer)
	equal(t, "status for an unknown point", s.send(strings.Replace(requestText(oldPlayer), "/x", "/other", 1)).status, 401)
	equal(t, "challenges in the client's order",
		s.get(newPlayer, "X-Accept-Authentication: NTLM, basic").field("WWW-Authenticate"), `Basic realm="r"|Digest nonce="1"`)
}
