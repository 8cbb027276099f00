package meter

import (
	"slices"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// BenchmarkCompute hashes 1,400 bytes with no time limit, with metering, and with wazero's own deadline. The three
// take turns and each reports its median batch, so that other load on the machine does not skew the ratios.
func BenchmarkCompute(b *testing.B) {
	const batch = 20
	for _, g := range compiledGuests {
		b.Run(g.name, func(b *testing.B) {
			module := g.build(b)
			load := func(module []byte, deadline bool) api.Function {
				config := wazero.NewRuntimeConfig().WithCloseOnContextDone(deadline)
				guest := newHost(b, config, 1_000_000).withWASI(b).load(b, module)
				call(b, guest, "fill", 1)
				return guest.ExportedFunction("hash")
			}
			hashes := []api.Function{load(module, false), load(metered(b, module), false), load(module, true)}
			times := make([][]time.Duration, len(hashes))
			ctx, stack := b.Context(), make([]uint64, 1)
			for b.Loop() {
				for i, hash := range hashes {
					start := time.Now()
					for range batch {
						stack[0] = 1400
						if err := hash.CallWithStack(ctx, stack); err != nil {
							b.Fatal(err)
						}
					}
					times[i] = append(times[i], time.Since(start))
				}
			}
			median := func(i int) float64 {
				slices.Sort(times[i])
				return float64(times[i][len(times[i])/2]) / batch
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(0), "unmetered-ns")
			b.ReportMetric(median(1), "metered-ns")
			b.ReportMetric(median(2), "deadline-ns")
			b.ReportMetric(median(1)/median(0), "metered/unmetered")
			b.ReportMetric(median(2)/median(0), "deadline/unmetered")
		})
	}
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
