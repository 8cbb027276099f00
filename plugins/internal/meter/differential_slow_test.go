//go:build slow

package meter

import (
	"testing"

	"github.com/tetratelabs/wazero"
)

func TestCompiledGuestsComputeTheSame(t *testing.T) {
	for _, g := range compiledGuests {
		t.Run(g.name, func(t *testing.T) {
			h := newHost(t, wazero.NewRuntimeConfig(), 10_000).withWASI(t)
			p := loadPair(t, h, g.build(t))
			for _, n := range []uint64{0, 1, 300, 1400} {
				for _, export := range []string{"fill", "hash", "checksum", "work"} {
					if !p.agree(t, export, n) {
						t.Fatalf("%s(%d) trapped", export, n)
					}
				}
			}

			// A byte takes tens of instructions, so a charge far beyond that would be for code that did not run.
			const hashes, size = 100, 1400
			before := h.refuels
			for range hashes {
				p.agree(t, "hash", size)
			}
			if perByte := (h.refuels - before) * int(h.grant) / (hashes * size); perByte < 5 || perByte > 200 {
				t.Errorf("hashing costs %d fuel a byte, want 5 to 200", perByte)
			}

			if p.agree(t, "hash", 1<<31) {
				t.Error("hashing beyond the memory did not trap")
			}
		})
	}
}
