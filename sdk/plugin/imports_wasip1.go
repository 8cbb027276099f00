package plugin

import (
	"runtime"
	"time"
	"unsafe"
)

// The compiler passes a string as a pointer and a size.

//go:wasmimport wmbridge emit
func hostEmit(header *wirePacket)

//go:wasmimport wmbridge set_metadata
func hostSetMetadata(entries string)

//go:wasmimport wmbridge setting
//go:noescape
func hostSetting(name string, value *byte, capacity int32) int32

//go:wasmimport wmbridge file
//go:noescape
func hostFile(name string, content *byte, capacity int32) int32

//go:wasmimport wmbridge event
func hostEvent(name, text string)

//go:wasmimport wmbridge log
func hostLog(level int32, message string)

//go:wasmimport wmbridge metric
func hostMetric(name string, op int32, value float64)

//go:wasmimport wmbridge fail
func hostFail(message string)

const (
	opCount = 0
	opGauge = 1
)

// emitted is global so that Emit allocates nothing.
var emitted wirePacket

// server is the Host of a compiled plugin.
type server struct{}

func (server) Setting(name string) (string, bool) {
	value, ok := readNamed(hostSetting, name)
	return string(value), ok
}

// readFile and raiseEvent are not methods of server, so that the linker drops
// their imports from a plugin that does not call them. Such a plugin also loads
// on a server that lacks those imports.

func readFile(_ Host, name string) ([]byte, bool) { return readNamed(hostFile, name) }
func raiseEvent(_ Host, name, text string)        { hostEvent(name, text) }

// readNamed asks an import for the size of a value, and then for the value.
func readNamed(read func(name string, value *byte, capacity int32) int32, name string) ([]byte, bool) {
	var probe byte
	size := read(name, &probe, 0)
	if size <= 0 {
		return nil, size == 0
	}
	value := make([]byte, size)
	read(name, &value[0], size)
	return value, true
}

func (server) Log(level Level, message string)  { hostLog(int32(level), message) }
func (server) Count(name string, n float64)     { hostMetric(name, opCount, n) }
func (server) Gauge(name string, value float64) { hostMetric(name, opGauge, value) }
func (server) Now() time.Time                   { return time.Now().UTC() }

// Emit is only ever called through Host, so the data is on the heap and its
// address does not move with the stack.
func (server) Emit(p Packet) {
	emitted.describe(&p)
	hostEmit(&emitted)
	runtime.KeepAlive(unsafe.SliceData(p.Data))
}

func (s server) Cue(at, duration time.Duration, text string) {
	data := unsafe.Slice(unsafe.StringData(text), len(text))
	s.Emit(Packet{Kind: Text, Time: at, Duration: duration, Key: true, Data: data})
}
