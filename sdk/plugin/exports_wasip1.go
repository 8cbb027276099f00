package plugin

import (
	"runtime"
	"strconv"
	"strings"
	"unsafe"
)

var (
	filter Filter
	input  []uint64 // uint64 for its alignment
	// current keeps changed data alive until the host has read it.
	current Packet
)

// Only the host calls the exports, and linters would take them for dead code.
var _, _, _, _, _, _, _ = abiVersion, wants, buffer, onInit, onTracks, onPacket, onFlush

//go:wasmexport abi_version
func abiVersion() int32 { return 1 }

//go:wasmexport wants
func wants() int32 {
	if registered.start == nil {
		hostFail("no filter is registered: call plugin.Register from an init function, since main never runs")
	}
	return int32(registered.stage) | int32(registered.kinds)<<8
}

//go:wasmexport buffer
func buffer(size uint32) unsafe.Pointer {
	input, current = nil, Packet{} // lets the garbage collector free the old buffer first
	input = make([]uint64, size/8+1)
	return unsafe.Pointer(&input[0])
}

//go:wasmexport on_init
func onInit() {
	defer failOnPanic()
	var err error
	if filter, err = registered.start(server{}); err != nil {
		hostFail(strings.ReplaceAll(err.Error(), "\n", "; ")) // errors.Join gives a line to each
	}
}

//go:wasmexport on_tracks
func onTracks(at unsafe.Pointer, count, metadataSize uint32) {
	defer failOnPanic()
	if watcher, ok := filter.(TrackWatcher); ok {
		tracks := make([]Track, count)
		for i, w := range unsafe.Slice((*wireTrack)(at), count) {
			tracks[i] = w.track()
		}
		watcher.Tracks(tracks)
	}
	if editor, ok := filter.(MetadataEditor); ok {
		at = unsafe.Add(at, uintptr(count)*unsafe.Sizeof(wireTrack{}))
		before := string(unsafe.Slice((*byte)(at), metadataSize))
		if after := encodeMetadata(editor.Metadata(decodeMetadata(before))); after != before {
			hostSetMetadata(after)
		}
	}
}

//go:wasmexport on_packet
func onPacket(header *wirePacket) int32 {
	defer failOnPanic()
	current = header.packet()
	verdict := filter.Packet(&current)
	if verdict == Changed {
		before := *header
		header.describe(&current)
		// The server would ignore these edits, and send on the picture unfiltered.
		if registered.stage == Picture && Kind(before.kind) == Video &&
			(header.data != before.data || header.size != before.size || header.time != before.time) {
			hostFail("a picture can only be changed in place, and keeps its time")
		}
	}
	return int32(verdict)
}

//go:wasmexport on_flush
func onFlush() {
	defer failOnPanic()
	if flusher, ok := filter.(Flusher); ok {
		flusher.Flush()
	}
}

// failOnPanic reports a panic's message and source line to the server, instead
// of an exit code.
func failOnPanic() {
	switch cause := recover().(type) {
	case nil:
	case error:
		hostFail("panic" + panicSite() + ": " + cause.Error())
	case string:
		hostFail("panic" + panicSite() + ": " + cause)
	default:
		panic(cause) // only the runtime can print this value; its output goes to the log
	}
}

func panicSite() string {
	var callers [16]uintptr
	const own = 3 // Callers, panicSite and failOnPanic
	frames := runtime.CallersFrames(callers[:runtime.Callers(own, callers[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") && !strings.HasPrefix(frame.Function, "internal/") {
			return " at " + frame.File + ":" + strconv.Itoa(frame.Line)
		}
	}
	return ""
}
