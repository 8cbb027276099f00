package asf_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Write a stream with one caption, and read it back.
func Example() {
	var file bytes.Buffer
	w, err := asf.NewWriter(&file, &asf.Header{
		File:    asf.FileProperties{Broadcast: true, PacketSize: 512},
		Streams: []asf.Stream{{Number: 1, Type: asf.CommandMedia}},
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := w.WriteFrame(asf.ScriptCommand{Time: 2 * time.Second, Type: "TEXT", Text: "Hello"}.Frame(1)); err != nil {
		log.Fatal(err)
	}

	r, err := asf.NewReader(&file)
	if err != nil {
		log.Fatal(err)
	}
	frame, err := r.ReadFrame()
	if err != nil {
		log.Fatal(err)
	}
	command, err := asf.ParseScriptCommand(frame)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Header().Stream(frame.Stream).Codec(), command.Time, command.Text)
	// Output: script 2s Hello
}
