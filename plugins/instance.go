package plugins

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// The names of calls into a guest. They appear in errors, and decide which
// imports are allowed.
const (
	callStart  = "its start"
	callInit   = "on_init"
	callTracks = "on_tracks"
	callPacket = "on_packet"
	callCue    = "on_packet, with a cue"
	callFlush  = "on_flush"
)

// The guest's buffer is made somewhat larger than the input, so that it seldom grows.
const (
	minBufferSize  = 16 << 10
	maxBufferSlack = 256 << 10
)

// instance is a running guest. After any error it must be discarded.
type instance struct {
	spec     *Spec
	reporter *reporter
	ctx      context.Context // carries the instance to the imports
	version  *version
	metrics  map[string]*Metric // under the reporter's mutex

	module                              api.Module
	linear                              guestMemory // behind memory
	timeLimit                           time.Duration
	latest                              time.Duration // the PTS of its latest input
	memory                              api.Memory
	buffer, onTracks, onPacket, onFlush api.Function
	stack                               [3]uint64
	stage                               Stage
	kinds, delivered                    kinds // what it asks for, and what of that it gets
	bufferAt, bufferSize                uint32

	// The fields below belong to the call in progress.
	call         string
	budget       budget
	scope        *scope
	out          []*bridge.Packet
	outBytes     int
	metadata     *metadata // as set_metadata gave it
	failure      error     // why an import has stopped the guest
	denied       string    // the memory or table limit that the guest has hit
	triedNetwork bool
	console      console
}

type instanceKey struct{}

func newInstance(spec *Spec, reporter *reporter) *instance {
	in := &instance{spec: spec, reporter: reporter, metrics: make(map[string]*Metric), timeLimit: spec.TimeLimit}
	in.linear.limit = spec.MemoryLimit
	in.ctx = context.WithValue(context.Background(), instanceKey{}, in)
	return in
}

// instantiate starts the module, and asks it for its ABI version, stage and
// kinds.
func (in *instance) instantiate(c *code) (err error) {
	in.call, in.budget = callStart, budget{limit: initTimeLimit}
	ctx := experimental.WithMemoryAllocator(in.ctx, &in.linear)
	in.module, err = c.runtime.InstantiateModule(ctx, c.module, wazero.NewModuleConfig().WithName("").WithStartFunctions())
	if err != nil {
		in.module = nil
		return in.explain(err)
	}
	export := in.module.ExportedFunction
	in.memory = in.module.Memory()
	in.buffer, in.onTracks, in.onPacket, in.onFlush = export("buffer"), export(callTracks), export(callPacket), export(callFlush)
	if _, err := in.run(export("_initialize")); err != nil {
		return err
	}
	if version, err := in.run(export("abi_version")); err != nil {
		return err
	} else if version != abiVersion {
		return fmt.Errorf("it is written for version %d of the ABI, and this server has version %d", version, abiVersion)
	}
	wants, err := in.run(export("wants"))
	if err != nil {
		return err
	}
	in.stage, in.kinds = Stage(wants), kinds(wants>>8)
	if in.stage < Source || in.stage > lastStage || wants>>8 > uint32(allKinds) {
		return fmt.Errorf("wants returns 0x%X, which is not a valid stage and set of kinds", wants)
	}
	in.delivered = in.stage.delivers(in.kinds)
	return nil
}

// init calls on_init, with the time that remains of initTimeLimit.
func (in *instance) init() error {
	in.call = callInit
	_, err := in.run(in.module.ExportedFunction(callInit))
	return err
}

func (in *instance) close() {
	if in != nil && in.module != nil {
		_ = in.module.Close(context.Background()) // it holds nothing that could fail to close
	}
}

func (in *instance) begin(call string, s *scope) {
	in.call, in.scope, in.budget = call, s, budget{limit: in.timeLimit}
	if s != nil {
		in.latest = s.latest
	}
	clear(in.out)
	in.out, in.outBytes = in.out[:0], 0
	in.denied, in.triedNetwork, in.console.errorLine = "", false, ""
}

// run calls f with the arguments in in.stack. It does nothing if f is nil.
func (in *instance) run(f api.Function) (uint32, error) {
	if f == nil {
		return 0, nil
	}
	if err := f.CallWithStack(in.ctx, in.stack[:]); err != nil {
		return 0, in.explain(err)
	}
	return uint32(in.stack[0]), nil
}

// explain turns what wazero reports into one line for the plugin's author.
func (in *instance) explain(err error) error {
	if in.failure != nil {
		err = in.failure
	} else {
		trap, trace, _ := strings.Cut(err.Error(), "\nwasm stack trace:\n")
		text := "trap: " + strings.TrimPrefix(trap, "wasm error: ")
		if frame, _, _ := strings.Cut(strings.TrimLeft(trace, "\t."), "("); frame != "" && frame[0] != '$' {
			text += " in " + frame
		}
		err = errors.New(inbound.Printable(text, maxLogLine))
	}
	if in.console.errorLine != "" {
		err = fmt.Errorf("%w, after printing %q", err, in.console.errorLine)
	}
	return in.annotate(err)
}

// annotate adds to err the call in which it happened, and any limit that may
// have caused it.
func (in *instance) annotate(err error) error {
	if in.triedNetwork {
		err = fmt.Errorf("%w (the sandbox has no network)", err)
	}
	if in.denied != "" {
		return fmt.Errorf("in %s: %w (it had reached %s)", in.call, err, in.denied)
	}
	return fmt.Errorf("in %s: %w", in.call, err)
}

// input returns the first size bytes of the guest's buffer, growing it if need
// be. They are valid until the guest runs again.
func (in *instance) input(size int) ([]byte, error) {
	if size > int(in.bufferSize) {
		want := uint32(max(size+min(size/4, maxBufferSlack), minBufferSize))
		in.stack[0] = uint64(want)
		at, err := in.run(in.buffer)
		switch _, inside := in.memory.Read(at, want); {
		case err != nil:
			return nil, err
		case at == 0:
			return nil, in.annotate(fmt.Errorf("buffer has no room for %d bytes", want))
		case !inside:
			return nil, in.annotate(fmt.Errorf("buffer returned %d bytes at 0x%X, which is outside its memory", want, at))
		}
		in.bufferAt, in.bufferSize = at, want
	}
	b, _ := in.memory.Read(in.bufferAt, uint32(size)) // a memory never shrinks
	return b, nil
}

// tracks calls on_tracks, and returns the new metadata, or nil if it is unchanged.
func (in *instance) tracks(tracks []bridge.Track, m metadata) (*metadata, error) {
	if in.stage == Picture {
		in.fitLimits(tracks[0].Width * tracks[0].Height)
	}
	if in.onTracks == nil {
		return nil, nil
	}
	in.begin(callTracks, nil)
	var b []byte
	for _, t := range tracks {
		b = appendTrack(b, t)
	}
	records := len(b)
	b = m.append(b)
	input, err := in.input(len(b))
	if err != nil {
		return nil, err
	}
	copy(input, b)
	in.metadata, in.stack = nil, [3]uint64{uint64(in.bufferAt), uint64(len(tracks)), uint64(len(b) - records)}
	_, err = in.run(in.onTracks)
	return in.metadata, err
}

// offer calls on_packet with a copy of p, and returns what the guest does.
func (in *instance) offer(p *bridge.Packet, kind kinds) (uint32, error) {
	input, err := in.input(headerSize + len(p.Data))
	if err != nil {
		return 0, err
	}
	header{
		time: p.Time, duration: p.Duration, data: in.bufferAt + headerSize, size: uint32(len(p.Data)),
		track: uint32(p.Track), kind: kind, flags: flagsOf(p, kind),
	}.put(input)
	copy(input[headerSize:], p.Data)
	in.stack[0] = uint64(in.bufferAt)
	return in.run(in.onPacket)
}

// packet calls on_packet. It returns the output packets, which are valid until
// the next call, and the verdict.
func (in *instance) packet(s *scope, p *bridge.Packet, kind kinds) ([]*bridge.Packet, uint32, error) {
	in.begin(callPacket, s)
	verdict, err := in.offer(p, kind)
	if err != nil {
		return nil, 0, err
	}
	switch verdict {
	case verdictPass:
		in.out = append(in.out, p)
	case verdictDrop:
	case verdictChanged:
		if err := in.take(in.memory, in.bufferAt); err != nil {
			return nil, 0, in.annotate(fmt.Errorf("the changed packet %w", err))
		}
	default:
		return nil, 0, in.badVerdict(verdict)
	}
	return in.out, verdict, nil
}

func (in *instance) badVerdict(n uint32) error {
	return in.annotate(fmt.Errorf("it returned %d, which is no verdict", int32(n)))
}

// flush calls on_flush, and returns the output packets.
func (in *instance) flush(s *scope) ([]*bridge.Packet, error) {
	in.begin(callFlush, s)
	if _, err := in.run(in.onFlush); err != nil {
		return nil, err
	}
	return in.out, nil
}

// take validates the packet whose header is at the guest address at, and appends
// a copy to the output.
func (in *instance) take(memory api.Memory, at uint32) error {
	b, ok := memory.Read(at, headerSize)
	if !ok {
		return fmt.Errorf("has its header at 0x%X, which is outside the plugin's memory", at)
	}
	h := parseHeader(b)
	data, ok := memory.Read(h.data, h.size)
	if !ok {
		return fmt.Errorf("has %d bytes at 0x%X, which is outside the plugin's memory", h.size, h.data)
	}
	in.outBytes += len(data)
	if len(in.out) >= maxEmitted || in.outBytes > maxEmittedBytes {
		return fmt.Errorf("is beyond the limit of %d packets and %d MiB from one call", maxEmitted, maxEmittedBytes>>20)
	}
	p, err := in.scope.accept(h, data, in.kinds)
	if err == nil {
		in.out = append(in.out, p)
	}
	return err
}
