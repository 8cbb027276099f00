package probe

import (
	"bytes"
	"testing"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestOnlySoManyCommandsAndProblemsAreListed(t *testing.T) {
	const packetSize = 100
	for _, over := range []int{-1, 0, 1} {
		var file bytes.Buffer
		h := &asf.Header{File: asf.FileProperties{PacketSize: packetSize}, Streams: []asf.Stream{{Number: 1, Type: asf.CommandMedia}}}
		w, err := asf.NewWriter(&file, h.AsBroadcast())
		for i := 0; i < 1000+over && err == nil; i++ {
			err = w.WriteFrame(asf.ScriptCommand{Type: "text", Text: "a"}.Frame(1))
		}
		if err != nil {
			t.Fatal(err)
		}
		damaged := append([]byte{0x82, 0, 0}, bytes.Repeat([]byte{0x7F}, packetSize-3)...)
		file.Write(bytes.Repeat(damaged, 10+over))
		r, err := File(t.Context(), &file)
		if err != nil {
			t.Fatal(err)
		}
		if len(r.Scripts) != 1000+min(over, 0) || len(r.Problems) != 10+min(over, 0) {
			t.Errorf("%d over the limits, it lists %d commands and the problems %q", over, len(r.Scripts), r.Problems)
		}
	}
}
