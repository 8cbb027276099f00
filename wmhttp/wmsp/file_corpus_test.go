package wmsp_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

func TestRealFilesAreSentInTheirOwnPacketsWithOnlyWhatIsSelected(t *testing.T) {
	for _, path := range testkit.Corpus(t) {
		bubble(t, filepath.Base(path), func(t *testing.T) {
			b, err := os.ReadFile(path)
			check(t, err)
			file, err := asf.NewFile(bytes.NewReader(b), int64(len(b)))
			check(t, err)
			var all []asf.Frame
			for d, n := asf.NewDemuxer(file.Header()), int64(0); n < file.Packets(); n++ {
				packet, err := file.ReadPacket(nil, n)
				check(t, err)
				all, _ = d.Demux(all, packet) // some have damaged packets
			}
			s := fileStation(t, b, wmsp.ServerOptions{})
			play := func(agent string, lines ...string) *answer {
				a := s.get(agent, append(lines, playToken)...)
				check(t, a.conn.SetDeadline(time.Now().Add(time.Hour)))
				a.rest()
				if len(a.frames) > 0 && file.Start() > 10*time.Second { // saved from a broadcast
					shift := all[slices.IndexFunc(all, func(f asf.Frame) bool { return f.Stream == a.frames[0].Stream })].Time - a.frames[0].Time
					for i := range a.frames {
						a.frames[i].Time += shift
					}
				}
				return a
			}

			server := play("NSServer/4.1")
			sameFrames(t, server.frames, all)
			if h := file.Header().File; h.Seekable && !h.Broadcast && h.Packets == uint64(file.Packets()) && len(file.RawHeader()) < 65000 {
				equal(t, "the header is the file's own", bytes.Equal(server.packets[0].payload, file.RawHeader()), true)
			}
			for _, d := range server.all('D') {
				equal(t, "size of a packet for an old server", len(d.payload), file.Header().File.PacketSize)
			}
			for _, stream := range file.Header().Streams {
				a := play(newPlayer, fmt.Sprintf("Pragma: stream-switch-entry=ffff:%x:0", stream.Number))
				sameFrames(t, a.frames, slices.DeleteFunc(slices.Clone(all), func(f asf.Frame) bool { return f.Stream != stream.Number }))
				for _, d := range a.all('D') {
					own, err := file.ReadPacket(nil, int64(d.location))
					check(t, err)
					var sent asf.Packet
					check(t, sent.Unmarshal(d.payload, len(own)))
					for _, p := range sent.Payloads {
						equal(t, "the payload is selected, and from that packet", p.Stream == stream.Number && bytes.Contains(own, p.Data), true)
					}
				}
			}
		})
	}
}
