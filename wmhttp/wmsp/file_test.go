package wmsp_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const vlcGUID = "Pragma: xClientGUID={0xbabac001-0x0557-0xccb7-0xaa692f018611c923}"

// memoryFile is a bridge.File whose disk can fail.
type memoryFile struct {
	*bytes.Reader
	station *station
	broken  atomic.Bool
}

func (f *memoryFile) ReadAt(b []byte, offset int64) (int, error) {
	if f.broken.Load() {
		return 0, errors.New("the disk is broken")
	}
	return f.Reader.ReadAt(b, offset)
}

func (f *memoryFile) Close() error {
	f.station.openFiles.Add(-1)
	return nil
}

func fileStation(t *testing.T, file []byte, opts wmsp.ServerOptions) *station {
	s := stationWith(t, opts)
	s.file = &memoryFile{Reader: bytes.NewReader(file), station: s}
	return s
}

// film returns an unfinished file with no index. Each tenth of a second has a block
// of sound, as "1:a12", and a picture, as "2:v12" or every two seconds "2:V20". They
// fill three packets: the picture ends in the second, and the sound is in the third.
func film(t *testing.T, start time.Duration, seconds int) []byte {
	var file bytes.Buffer
	w, err := asf.NewWriter(&file, usualHeader().AsBroadcast())
	check(t, err)
	for i := range seconds * 10 {
		at, name := start+time.Duration(i)*100*time.Millisecond, "v"
		if i%20 == 0 {
			name = "V"
		}
		check(t, w.WriteFrame(asf.Frame{Stream: 2, Time: at, Key: name == "V", Data: fmt.Appendf(nil, "%s%-799d", name, i)}))
		check(t, w.WriteFrame(asf.Frame{Stream: 1, Time: at, Data: fmt.Appendf(nil, "a%-199d", i)}))
	}
	return file.Bytes()
}

// words reads to the end of the body, and returns its frames and $E.
func (a *answer) words() []string {
	return strings.Fields(strings.TrimPrefix(strings.TrimPrefix(a.rest(), "$M "), "$H"))
}

func TestFileIsDescribedAsSeekableWithItsRealLength(t *testing.T) {
	file := film(t, 0, 10)
	a := fileStation(t, file[:len(file)-1], wmsp.ServerOptions{}).listen().get(newPlayer)
	equal(t, "body", a.rest(), "$M $H")
	equal(t, "features", a.token("features"), `"seekable"`)
	equal(t, "speed is offered", strings.Contains(a.field("Supported"), "com.microsoft.wm.fastcache"), true)
	equal(t, "metadata", strings.HasPrefix(string(a.packets[0].payload), "playlist-gen-id=1, broadcast-id=0, features=\"seekable\"\x00"), true)
	p := a.header.File
	equal(t, "properties", fmt.Sprint(p.Broadcast, p.Seekable, p.Packets, p.PlayDuration-p.Preroll), "false true 299 9.9s")
	equal(t, "sizes", fmt.Sprint(p.Size, a.header.DataSize), fmt.Sprint(len(a.packets[1].payload)+299*packetSize, 50+299*packetSize))
}

func TestFileStartsAtTheFirstOfTimePacketAndOffsetThatIsSet(t *testing.T) {
	const none, noOffset = "4294967295", "stream-offset=4294967295:4294967295"
	file := film(t, 0, 10)
	header := len(file) - 300*packetSize
	offset := func(packet, base int) string { return fmt.Sprintf("stream-offset=0:%d", base+packet*packetSize) }
	for _, c := range []struct{ name, tokens, want string }{
		{"nothing", "no-cache", "0 2:V0"},
		{"time", "stream-time=5500,packet-num=30," + offset(60, header), "120 2:V40"},
		{"time from FFmpeg, behind an empty packet", "stream-time=6000Connection: Close", "178 2:V60"},
		{"packet after time zero", "stream-time=0,packet-num=33," + offset(60, header), "33 2:v11"},
		{"packet after no time", "stream-time=" + none + ",packet-num=33", "33 2:v11"},
		{"packet zero", "packet-num=0," + offset(60, header), "0 2:V0"},
		{"packet inside a frame", "packet-num=34", "34 1:a11"},
		{"offset", "stream-time=0,packet-num=" + none + "," + offset(63, header), "63 2:v21"},
		{"offset alone", offset(63, header), "63 2:v21"},
		{"offset inside a packet", offset(63, header+7), "63 2:v21"},
		{"offset without the header", offset(63, 0), "63 2:v21"},
		{"offset zero", "stream-offset=0:0", "0 2:V0"},
		{"time zero", "stream-time=0,packet-num=" + none + "," + noOffset, "0 2:V0"},
		{"entry of a playlist", "playlist-seek-id=64,stream-time=2000", "60 2:V20"},
		{"time beyond the end", "stream-time=10001", "$E0"},
		{"packet beyond the end", "packet-num=300", "$E0"},
		{"offset beyond the end", "stream-offset=1:0", "$E0"},
		{"the largest offset", "stream-offset=" + none + ":0", "$E0"},
	} {
		bubble(t, c.name, func(t *testing.T) {
			a := fileStation(t, file, wmsp.ServerOptions{}).get(newPlayer, playToken, bothStreams, "Pragma: "+c.tokens)
			words := a.words()
			got := words[0]
			if data := a.all('D'); len(data) > 0 {
				got = fmt.Sprint(data[0].location, " ", got)
				equal(t, "the end", strings.Join(words[len(words)-3:], " "), "2:v99 1:a99 $E0")
			}
			equal(t, "first packet and frame", got, c.want)
		})
	}
}

func TestFileSavedFromABroadcastCountsFromZero(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := fileStation(t, film(t, 5*time.Hour, 10), wmsp.ServerOptions{}).get(newPlayer, playToken, bothStreams, "Pragma: stream-time=4000")
		equal(t, "first frame", a.words()[0], "2:V40")
		equal(t, "its time", a.frames[0].Time, 4*time.Second)
		equal(t, "duration", a.header.File.PlayDuration-a.header.File.Preroll, 9900*time.Millisecond)
	})
}

func TestFilePacketsWithNothingSelectedAreLeftOutUnlessThePlayerCountsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fileStation(t, film(t, 0, 4), wmsp.ServerOptions{})
		for mark, packets := range map[string]int{"Pragma: no-cache": 4, vlcGUID: 120, "Pragma: stream-time=0Connection: Close": 120} {
			a := s.get("NSPlayer/7.10", playToken, mark, "Pragma: stream-switch-entry=ffff:1:2 ffff:2:1")
			equal(t, "frames", fmt.Sprint(a.words()), "[2:V0 2:V20 $E0]")
			equal(t, "$D packets", len(a.all('D')), packets)
			for i, d := range a.all('D') {
				equal(t, "flags", int(d.flags), i)
			}
		}
	})
}

func TestSelectStreamThinsAndRestoresAFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := fileStation(t, film(t, 0, 5), wmsp.ServerOptions{})
		a := s.get(newPlayer, playToken, "Pragma: stream-switch-entry=ffff:2:0")
		a.read("2:v2")
		s.choose(a, "2:2:1")
		equal(t, "thinned", a.read("2:V20"), "2:V20")
		time.Sleep(time.Second)
		s.choose(a, "2:2:0")
		equal(t, "restored", fmt.Sprint(a.words()[:2]), "[2:V40 2:v41]")
		equal(t, "frames that were cut", a.demuxer.Lost(), 0)
		equal(t, "status of PlayNextEntry", s.get(newPlayer, a.session(), nextToken).status, 404)
	})
}

func TestFileThatCannotBePlayedIsRefusedWithTheCause(t *testing.T) {
	h := usualHeader().AsBroadcast()
	h.File.PacketSize = 70000
	large, err := h.MarshalBinary()
	check(t, err)
	for file, want := range map[string]string{"only text, and long enough for a header": "can't be played", string(large): "70000 bytes"} {
		a := fileStation(t, []byte(file), wmsp.ServerOptions{}).listen().get(newPlayer, playToken)
		body, err := io.ReadAll(a.body)
		check(t, err)
		equal(t, "status", a.status, 415)
		wantError(t, errors.New(string(body)), want)
	}
	s := fileStation(t, film(t, 0, 1), wmsp.ServerOptions{}).listen()
	equal(t, "status of a bad selection", s.get(newPlayer, playToken, "Pragma: stream-switch-entry=1").status, 400)
}

func TestDamagedPacketIsLeftOutAndAFailingDiskEndsThePlay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := film(t, 0, 10)
		copy(file[len(file)-298*packetSize:], bytes.Repeat([]byte{0xFF}, packetSize))
		s := fileStation(t, file, wmsp.ServerOptions{})
		a := s.get(newPlayer, playToken, "Pragma: stream-switch-entry=ffff:1:0")
		equal(t, "body", a.read("1:a1"), "$M $H 1:a1")
		s.file.broken.Store(true)
		equal(t, "the end", strings.HasSuffix(a.rest(), fmt.Sprint("$E", uint32(0x80004005))), true)
		s.log.Await(t, "damaged packets of a file are left out")
		s.log.Await(t, "the disk is broken")
		equal(t, "status in the access log", s.logged(status), "500")
	})
}
