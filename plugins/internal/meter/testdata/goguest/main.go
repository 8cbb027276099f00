// Command goguest is a guest that uses much of Go's runtime.
package main

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
)

var packet [1400]byte

func main() {}

//go:wasmexport fill
func fill(seed uint32) {
	for i := range packet {
		seed = seed*1664525 + 1013904223
		packet[i] = byte(seed >> 24)
	}
}

//go:wasmexport hash
func hash(size uint32) uint32 {
	h := uint32(2166136261)
	for _, b := range packet[:size] {
		h = (h ^ uint32(b)) * 16777619
	}
	return h
}

// checksum has no slow instruction for a charge to hide behind.
//
//go:wasmexport checksum
func checksum(size uint32) uint32 {
	var low, high uint32
	for _, b := range packet[:size] {
		low += uint32(b)
		high += low
	}
	return high<<16 ^ low
}

// work allocates, collects, grows a stack and switches between goroutines.
//
//go:wasmexport work
func work(n uint32) uint32 {
	lines := make(chan string)
	go func() {
		defer close(lines)
		for i := range n {
			lines <- fmt.Sprintf("%x %g", packet[i%1400], float64(fibonacci(i%12))/3)
		}
	}()
	var all []string
	for line := range lines {
		all = append(all, line)
	}
	slices.Sort(all)
	runtime.GC()
	text, err := json.Marshal(all)
	if err != nil {
		panic(err)
	}
	sum := sha256.Sum256(text)
	return binary.LittleEndian.Uint32(sum[:])
}

func fibonacci(n uint32) uint32 {
	if n < 2 {
		return n
	}
	return fibonacci(n-1) + fibonacci(n-2)
}
