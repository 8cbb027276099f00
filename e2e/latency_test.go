package e2e

import (
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"

	"github.com/wmbridge/wmbridge/internal/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const benchmarkSource = "-f lavfi -i testsrc2=s=640x480:r=30:d=12 -f lavfi -i sine=d=12 -c:v wmv2 -b:v 1500k -g 90 -c:a wmav2"

func reportSpread(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	at := func(share float64) float64 { return samples[int(share*float64(len(samples)-1))].Seconds() * 1000 }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(at(0.5), "median-ms")
	b.ReportMetric(at(0.95), "p95-ms")
	b.ReportMetric(at(1), "max-ms")
}

// BenchmarkPushToPlayer measures from the push of a frame's last byte to the
// arrival of its last RTP packet. The target is 100 ms.
func BenchmarkPushToPlayer(b *testing.B) {
	path := testkit.Make(b, benchmarkSource)
	var delays []time.Duration
	for b.Loop() {
		s := serveNative(b, "")
		s.log.Await(b, "transcoding engine chosen")
		onAir, pushed := make(chan struct{}), make(chan []time.Time)
		go func() {
			sent, err := pushTimed(b, path, s.url("http", "live"), onAir)
			if err != nil {
				b.Error(err)
			}
			pushed <- sent
		}()
		<-onAir
		player, err := testkit.PlayRTSP(b, s.url("rtsp", "live"), gortsplib.TransportTCP)
		sent := <-pushed
		if err != nil {
			b.Fatal(err)
		}
		// The player starts at the first frame, and none is dropped or repeated.
		frames := player.Await(b, "video", len(sent)).Frames
		const warmUp = 30
		for i := warmUp; i < len(sent); i++ {
			delays = append(delays, frames[i].Arrived.Sub(sent[i]))
		}
	}
	reportSpread(b, delays)
}

// pushTimed pushes a file in real time, and returns when it sent the end of each
// video frame. It closes onAir after the first few.
func pushTimed(b *testing.B, path, url string, onAir chan<- struct{}) (sent []time.Time, err error) {
	announce := sync.OnceFunc(func() { close(onAir) })
	defer announce()
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader, err := asf.NewReader(file)
	if err != nil {
		return nil, err
	}
	client, err := push.Dial(b.Context(), url, push.ClientOptions{})
	if err != nil {
		return nil, err
	}
	defer client.Close()
	demuxer, start := asf.NewDemuxer(reader.Header()), time.Now()
	for err = client.WriteHeader(reader.RawHeader()); err == nil; {
		var raw []byte
		var packet asf.Packet
		if raw, err = reader.ReadPacket(); err != nil {
			break
		}
		frames, demuxErr := demuxer.Demux(nil, raw)
		if err = errors.Join(demuxErr, packet.Unmarshal(raw, len(raw))); err != nil {
			break
		}
		time.Sleep(time.Until(start.Add(time.Duration(packet.SendTime) * time.Millisecond)))
		for _, f := range frames {
			if reader.Header().Stream(f.Stream).Type == asf.VideoMedia {
				sent = append(sent, time.Now())
			}
		}
		if err = client.WritePacket(raw); len(sent) > 3 {
			announce()
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return sent, err
}

// BenchmarkFirstKeyframe measures from the start of a player's connection to
// the arrival of a whole keyframe. The target is 100 ms.
func BenchmarkFirstKeyframe(b *testing.B) {
	s := serveNative(b, "")
	s.loop(b, testkit.Make(b, benchmarkSource), "live")
	var waits []time.Duration
	join := func() time.Duration {
		start := time.Now()
		player, err := testkit.PlayRTSP(b, s.url("rtsp", "live"), gortsplib.TransportTCP)
		if err != nil {
			b.Fatal(err)
		}
		defer player.Client.Close()
		first := player.Await(b, "video", 1).Frames[0]
		if !first.Key() {
			b.Fatal("the first frame is no keyframe")
		}
		return first.Arrived.Sub(start)
	}
	join() // waits for the engine
	for b.Loop() {
		for range 50 {
			time.Sleep(97 * time.Millisecond) // to meet every part of a group of pictures
			waits = append(waits, join())
		}
	}
	reportSpread(b, waits)
}
