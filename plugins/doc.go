// Package plugins runs users' stream filters as sandboxed WebAssembly.
// docs/reference/plugin-abi.md is the contract with a guest.
//
// A [Host] compiles files and watches them. A [Plugin] is one file with its
// settings. A [Set] gives one point an instance of each of its plugins, and
// offers them as a [bridge.Sink] for each stage. Each stage of each point runs in
// a goroutine of its own behind a bounded queue, so a guest can hold up neither
// its source nor another point.
package plugins
