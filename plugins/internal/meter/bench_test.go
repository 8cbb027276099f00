package meter

import (
	"slices"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// BenchmarkCompute runs two hashes of 1,400 bytes, and a mix of calls and allocation, with no time limit, with
// metering, and with wazero's own deadline.
func BenchmarkCompute(b *testing.B) {
	for _, g := range compiledGuests {
		b.Run(g.name, func(b *testing.B) {
			module := g.build(b)
			load := func(module []byte, deadline bool) api.Module {
				config := wazero.NewRuntimeConfig().WithCloseOnContextDone(deadline)
				guest := newHost(b, config, 1_000_000).withWASI(b).load(b, module)
				call(b, guest, "fill", 1)
				return guest
			}
			guests := [...]api.Module{load(module, false), load(metered(b, module), false), load(module, true)}
			b.Run("hash", func(b *testing.B) { compare(b, guests, "hash", 1400, 20) })
			b.Run("checksum", func(b *testing.B) { compare(b, guests, "checksum", 1400, 20) })
			b.Run("work", func(b *testing.B) { compare(b, guests, "work", 100, 1) })
		})
	}
}

// compare has the guests take turns and reports the fastest batch of each, so that other load on the machine does
// not skew the ratios.
func compare(b *testing.B, guests [3]api.Module, export string, arg uint64, batch int) {
	var functions [len(guests)]api.Function
	for i, guest := range guests {
		functions[i] = guest.ExportedFunction(export)
	}
	var times [len(guests)][]time.Duration
	ctx, stack := b.Context(), make([]uint64, 1)
	for b.Loop() {
		for i, f := range functions {
			start := time.Now()
			for range batch {
				stack[0] = arg
				if err := f.CallWithStack(ctx, stack); err != nil {
					b.Fatal(err)
				}
			}
			times[i] = append(times[i], time.Since(start))
		}
	}
	fastest := func(i int) float64 { return float64(slices.Min(times[i])) / float64(batch) }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(fastest(0), "unmetered-ns")
	b.ReportMetric(fastest(1), "metered-ns")
	b.ReportMetric(fastest(2), "deadline-ns")
	b.ReportMetric(fastest(1)/fastest(0), "metered/unmetered")
	b.ReportMetric(fastest(2)/fastest(0), "deadline/unmetered")
}

func BenchmarkRewrite(b *testing.B) {
	module := goGuest(b)
	b.SetBytes(int64(len(module)))
	b.ReportAllocs()
	for b.Loop() {
		metered(b, module)
	}
	b.ReportMetric(float64(len(module))/1e6, "MB")
}
