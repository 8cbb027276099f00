// Package meter instruments a WebAssembly 2.0 module with fuel metering, so that
// its host can limit its time, stack and memory.
//
// The rewritten module imports refuel, (param i32) (result i32). It calls refuel(depth) whenever its fuel is spent,
// and takes the result as new fuel; the host stops it by panicking there. Fuel starts at zero and carries over from
// call to call. A unit is about one instruction, or one byte or element of a bulk operation, and memory.grow spends
// all that is left.
//
// Depth is the stack in use, in 8-byte slots: the parameters, the locals and a constant for each active function that
// makes calls. It leaves out the engine's temporaries, and is stale after a trap, so discard an instance that trapped.
//
// The package validates only enough to keep the guest from reaching the
// counters. Type checking is left to the engine.
package meter

import (
	"bytes"
	"errors"
	"fmt"
)

// HostModule and HostFunction name the added import.
const (
	HostModule   = "wmbridge:meter"
	HostFunction = "refuel"
)

// MemoryDenied and TableDenied are passed to refuel in place of a depth when memory.grow or table.grow has failed.
// The result of such a call is ignored, and the guest goes on with its -1.
const (
	MemoryDenied = -1
	TableDenied  = -2
)

// Limits are the most that a module may grow to.
type Limits struct {
	MemoryPages uint32 // of 64 KiB
	// ExtraPages raises the memory's maximum, and not the size that it may start with.
	ExtraPages uint32
	TableSize  uint32 // elements, in each table
}

// These bounds reject modules that are small but costly to compile.
const (
	maxTypes       = 100_000
	maxArity       = 1_000 // parameters, or results, of one type
	maxFunctions   = 1_000_000
	maxGlobals     = 1_000 // wazero compiles a reload of each mutable one after every call
	maxTables      = 4
	maxExports     = 100_000
	maxSegments    = 200_000 // of each kind; Go's linker writes up to 100,000 of data
	maxElements    = 1_000_000
	maxLocals      = 50_000 // including the parameters
	maxTotalLocals = 4_000_000
	maxBodySize    = 8 << 20
	maxCodeSize    = 128 << 20 // once metered
	maxSteps       = 1_000_000 // in one function
	maxNesting     = 100_000   // Go opens a block for each place where a function can resume
)

const (
	magic      = "\x00asm"
	header     = magic + "\x01\x00\x00\x00"
	layerIndex = 6 // the byte of the header that is 1 in a component
)

// Rewrite returns a metered copy of a module, with the maximum of its memory and tables clamped to the limits. Of
// the custom sections it keeps only the names of the module and its functions. Errors are for the module's author.
func Rewrite(module []byte, limits Limits) ([]byte, error) {
	switch {
	case len(module) < len(header) || !bytes.HasPrefix(module, []byte(magic)):
		return nil, errors.New("this is not a WebAssembly module")
	case module[layerIndex] == 1:
		return nil, errors.New("it is a component, not a core module")
	case !bytes.HasPrefix(module, []byte(header)):
		return nil, fmt.Errorf("it has version %d of the WebAssembly format, and only 1 is supported", module[len(magic)])
	}
	w := rewriter{limits: limits}
	r := &reader{data: module, pos: len(header)}
	w.readSections(r)
	if r.err != nil {
		return nil, r.err
	}
	return w.assemble(), nil
}
