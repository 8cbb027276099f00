package transcode

import (
	"errors"
	"io"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestADamagedFrameCostsPassedThroughVideoOnlyThatFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		avcC := "\x01\x42\xC0\x0A\xFD\xE1\x00\x07" + testSPS + "\x01\x00\x04" + testPPS
		format := &bridge.Format{Tracks: []bridge.Track{{ID: engineTrack, Kind: bridge.Video, Codec: "h264", Config: []byte(avcC)}}}
		in := bridge.NewStream(nil)
		in.SetFormat(format)
		for i, frame := range []string{"\x00\x03" + testIDR, "\x7F\xFF\x41\x9A", "\x00\x02\x41\x9A"} {
			in.Publish(&bridge.Packet{Track: engineTrack, Time: time.Duration(i) * time.Second, Key: i == 0, Data: []byte(frame)})
		}
		time.AfterFunc(time.Second, in.End)

		transcoder := &Transcoder{log: slog.New(slog.DiscardHandler), out: newOutput(bridge.NewStream(nil), nil)}
		transcoder.out.begin()
		err := newAttempt(stage{in: in, run: transcoder.passVideo}, format, transcoder.out).run(t.Context())
		if !errors.Is(err, io.EOF) {
			t.Fatalf("the stage ended with %v", err)
		}
		reader, err := transcoder.Output().Subscribe(bridge.ReaderOptions{})
		if err != nil {
			t.Fatal(err)
		}
		defer reader.Close()
		if got := reader.Backlog().Packets; len(got) != 2 || got[1].Time != 2*time.Second {
			t.Errorf("%d frames came out, want the first and the third", len(got))
		}
	})
}
