package server

import (
	"fmt"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAPluginGetsItsFileAndItsEventsOutlastAReload(t *testing.T) {
	// At its start it raises the event "note", with the contents of its file "note".
	const text = `(module
		(import "wmbridge" "file" (func $file (param i32 i32 i32 i32) (result i32)))
		(import "wmbridge" "event" (func $event (param i32 i32 i32 i32)))
		(memory (export "memory") 1) (data (i32.const 0) "note")
		(func (export "abi_version") (result i32) (i32.const 1)) (func (export "wants") (result i32) (i32.const 1))
		(func (export "buffer") (param i32) (result i32) (i32.const 8)) (func (export "on_packet") (param i32) (result i32) (i32.const 0))
		(func (export "on_init")
			(call $event (i32.const 0) (i32.const 4) (i32.const 8) (call $file (i32.const 0) (i32.const 4) (i32.const 8) (i32.const 99)))))`
	module := testkit.WriteFile(t, "a.wasm", testkit.Run(t, "wat2wasm", "--output=-", testkit.WriteFile(t, "a.wat", []byte(text))))
	settings := func(note string) string {
		return fmt.Sprintf("points: {live: {plugins: [{path: %q, files: {note: %q}}]}}", module, testkit.WriteFile(t, "note", []byte(note)))
	}
	r := newRig(t, settings("one"))
	r.change(settings("two"))
	backend := adminBackend{Server: r.Server}
	testkit.Eventually(t, "the API has the events of both chains", func() bool {
		p, err := backend.Point("live")
		return err == nil && len(p.Events) == 2 && p.Events[0].Text == "one" && p.Events[1].Text == "two" && p.Events[1].Plugin == "a.wasm"
	})
}
