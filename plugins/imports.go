package plugins

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/tetratelabs/wazero/api"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/plugins/internal/meter"
)

// hostCall is a guest's call of an import.
type hostCall struct {
	*instance
	memory api.Memory
	stack  []uint64
}

// hostFunction is an import. If it returns an error, the guest is stopped.
type hostFunction struct {
	signature signature
	run       func(hostCall) error
}

// Call implements api.GoModuleFunction. Every import is charged to the time
// budget, so a loop around an expensive import also hits the time limit.
func (f hostFunction) Call(ctx context.Context, module api.Module, stack []uint64) {
	in, _ := ctx.Value(instanceKey{}).(*instance)
	c := hostCall{instance: in, memory: module.Memory(), stack: stack}
	if !in.budget.charge() {
		in.failure = c.timeLimitError()
	} else if in.failure = f.run(c); in.failure == nil {
		return
	}
	panic(in.failure) // wazero's way for a host function to abort a guest
}

func (c hostCall) timeLimitError() error {
	return fmt.Errorf("it ran past its time limit of %v", c.budget.limit)
}

func (c hostCall) arg(i int) uint32 { return uint32(c.stack[i]) }
func (c hostCall) result(n int32)   { c.stack[0] = api.EncodeI32(n) }

// bytes returns the guest's memory at the pointer and size in arguments i and i+1.
func (c hostCall) bytes(name string, i int) ([]byte, error) {
	b, ok := c.memory.Read(c.arg(i), c.arg(i+1))
	if !ok {
		return nil, fmt.Errorf("it gave %s %d bytes at 0x%X, which is outside its memory", name, c.arg(i+1), c.arg(i))
	}
	return b, nil
}

func findImport(module, name string, wanted signature) (hostFunction, bool) {
	switch {
	case module == meter.HostModule:
		return hostFunction{"i:i", hostCall.refuel}, true
	case module == "wmbridge":
		f, ok := abiImports[name]
		return f, ok
	case module != wasiModule:
		return hostFunction{}, false
	}
	if f, ok := wasiImports[name]; ok {
		return f, true
	}
	return hostFunction{wanted, refuseWASI(name)}, strings.HasSuffix(string(wanted), ":i")
}

var abiImports = map[string]hostFunction{
	"emit":         {"i:", hostCall.emit},
	"set_metadata": {"ii:", hostCall.setMetadata},
	"setting":      {"iiii:i", hostCall.setting},
	"file":         {"iiii:i", hostCall.file},
	"event":        {"iiii:", hostCall.event},
	"log":          {"iii:", hostCall.log},
	"metric":       {"iiiF:", hostCall.metric},
	"fail":         {"ii:", hostCall.fail},
}

func (c hostCall) refuel() error {
	switch depth := int32(c.arg(0)); {
	case depth == meter.MemoryDenied:
		c.denied = fmt.Sprintf("its memory limit of %d MiB", c.linear.limit>>20)
	case depth == meter.TableDenied:
		c.denied = fmt.Sprintf("the table limit of %d elements", maxTableSize)
	case depth < 0 || depth > maxStackSlots:
		return fmt.Errorf("its calls went deeper than the stack limit of %d MiB", maxStackSlots*8>>20)
	}
	c.result(fuelSlice)
	return nil
}

func (c hostCall) emit() error {
	if c.call == callCue {
		// An emitted cue comes back to the plugin, which would answer it again.
		c.reporter.warnOnce("a plugin emits while it looks at a cue, and that is ignored")
		return nil
	}
	if c.call != callPacket && c.call != callFlush {
		return errors.New("it called emit, which is only for on_packet and on_flush")
	}
	if err := c.take(c.memory, c.arg(0)); err != nil {
		return fmt.Errorf("an emitted packet %w", err)
	}
	return nil
}

func (c hostCall) setMetadata() error {
	if c.call != callTracks {
		return errors.New("it called set_metadata, which is only for on_tracks")
	}
	b, err := c.bytes("set_metadata", 0)
	if err != nil {
		return err
	}
	m, err := parseMetadata(b)
	c.metadata = &m
	return err
}

func (c hostCall) setting() error {
	return lookUp(c, "setting", c.spec.Settings, c.reporter.readSettings)
}
func (c hostCall) file() error { return lookUp(c, "file", c.version.files, c.reporter.readFiles) }

// lookUp implements an import that copies a named value to the guest. It notes
// the name in read.
func lookUp[V string | []byte](c hostCall, function string, values map[string]V, read map[string]bool) error {
	name, err := c.bytes(function, 0)
	if err != nil {
		return err
	}
	into, err := c.bytes(function, 2)
	if err != nil {
		return err
	}
	value, ok := values[string(name)]
	if !ok {
		c.result(-1)
		return nil
	}
	c.reporter.update(func() { read[string(name)] = true }) // before the copy, which may overwrite name
	copy(into, value)
	c.result(int32(len(value)))
	return nil
}

func (c hostCall) log() error {
	levels := []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError}
	if c.arg(0) >= uint32(len(levels)) {
		return fmt.Errorf("it logged at level %d, which does not exist", int32(c.arg(0)))
	}
	text, err := c.bytes("log", 1)
	if err == nil {
		c.say(levels[c.arg(0)], text)
	}
	return err
}

func (c hostCall) metric() error {
	name, err := c.bytes("metric", 0)
	if err != nil {
		return err
	}
	return c.reporter.measure(c.metrics, name, c.arg(2), api.DecodeF64(c.stack[3]))
}

func (c hostCall) fail() error {
	text, err := c.bytes("fail", 0)
	if err != nil {
		return err
	}
	c.noticeNetworkError(text)
	return fmt.Errorf("it says: %s", printable(text))
}

// say logs a line from the guest.
func (in *instance) say(level slog.Level, text []byte) {
	in.reporter.say(level, text)
	in.noticeNetworkError(text)
}

func printable(b []byte) string {
	return inbound.Printable(string(b[:min(len(b), maxLogLine)]), maxLogLine)
}
