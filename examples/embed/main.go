// Command embed runs a whole wmbridge server inside a program of its own. It publishes a
// tone, reads the transcode back, and prints the URLs that play it.
//
//	go run ./examples/embed
package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/signal"
	"time"

	"github.com/wmbridge/wmbridge"
	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

const (
	point      = "tone"
	sampleRate = 48_000
	block      = 20 * time.Millisecond
)

func main() {
	wmbridge.RunHelper() // This lets the server transcode where no ffmpeg is installed.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	cfg, err := config.Load(config.Options{Env: os.Environ()})
	if err != nil {
		return err
	}
	cfg.Listen.HTTP, cfg.Listen.RTSP, cfg.Listen.RTP, cfg.Listen.Admin = 0, 0, 0, 0 // any free ports
	server, err := wmbridge.Start(cfg, wmbridge.Options{})
	if err != nil {
		return err
	}
	defer server.Close()

	source, err := server.Publish(point)
	if err != nil {
		return err
	}
	defer source.Close()
	track := bridge.Track{ID: 1, Kind: bridge.Audio, Codec: "pcm_s16le", SampleRate: sampleRate, Channels: 1}
	if err := source.SetFormat(&bridge.Format{Title: "A tone", Tracks: []bridge.Track{track}}); err != nil {
		return err
	}
	go sendTone(source, track.ID)

	reader, err := server.Subscribe(ctx, point, wmbridge.Transcoded)
	if err != nil {
		return err
	}
	batch, err := reader.Read(ctx)
	reader.Close()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "The tone comes back as %s. Play it, or press Ctrl-C to stop:\n", batch.Format.Tracks[0].Codec)
	fmt.Fprintf(out, "  http://%s/%s\n  rtsp://%s/%s\n", server.Addr("http"), point, server.Addr("rtsp"), point)
	<-ctx.Done()
	return nil
}

// sendTone writes 440 Hz in real time, until the source is closed.
func sendTone(source *bridge.Source, track int) {
	start, sample := time.Now(), 0
	for at := time.Duration(0); ; at += block {
		time.Sleep(time.Until(start.Add(at)))
		var data []byte // The point keeps it, so each packet needs its own.
		for range sampleRate * block / time.Second {
			value := int16(8000 * math.Sin(2*math.Pi*440*float64(sample)/sampleRate))
			data = binary.LittleEndian.AppendUint16(data, uint16(value))
			sample++
		}
		if source.Write(&bridge.Packet{Track: track, Time: at, Key: true, Data: data}) != nil {
			return
		}
	}
}
