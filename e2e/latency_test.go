package e2e

import (
	"errors"
	"io"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

func reportSpread(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	at := func(share float64) float64 { return samples[int(share*float64(len(samples)-1))].Seconds() * 1000 }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(at(0.5), "median-ms")
	b.ReportMetric(at(0.95), "p95-ms")
	b.ReportMetric(at(1), "max-ms")
}

// pushTimed pushes a file in real time, and returns when it sent the end of each
// video frame.
func pushTimed(b *testing.B, path, url string) (sent []time.Time, err error) {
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
		err = client.WritePacket(raw)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return sent, err
}
