// Package plugins runs users' stream filters as sandboxed WebAssembly.
// docs/reference/plugin-abi.md is the contract with a guest.
//
// A [Host] compiles plugin files and watches them for changes. A [Plugin] is one
// file with its settings. A [Set] runs an instance of each plugin for one point,
// and provides a [bridge.Sink] for each stage. Each stage of each point runs in
// its own goroutine behind a bounded queue, so a guest can block neither its
// source nor another point. The exception is [Picture], whose frames are too
// large to queue: [Set.FilterFrame] runs it on the caller's goroutine.
package plugins
