package bridge_test

import (
	"context"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// A reader stays while the encoder restarts its clock, and time goes on.
func Example() {
	point := bridge.NewPoint("radio", bridge.PointOptions{Linger: time.Minute})
	defer point.Close()
	source, err := point.Claim(bridge.Peer{Protocol: "push"})
	if err != nil {
		panic(err)
	}
	if err := source.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio, Codec: "wmav2"}}}); err != nil {
		panic(err)
	}
	reader, err := point.Stream().Subscribe(bridge.ReaderOptions{})
	if err != nil {
		panic(err)
	}
	defer reader.Close()

	if err := source.Write(
		&bridge.Packet{Track: 1, Time: 3 * time.Second},
		&bridge.Packet{Track: 1, Time: 4 * time.Second},
		&bridge.Packet{Track: 1, Time: 0},
	); err != nil {
		panic(err)
	}
	batch, err := reader.Read(context.Background())
	if err != nil {
		panic(err)
	}
	for _, p := range batch.Packets {
		fmt.Println(p.Time)
	}
	// Output:
	// 3s
	// 4s
	// 5s
}
