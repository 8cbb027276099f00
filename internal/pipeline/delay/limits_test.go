package delay

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestALineHolds32768PacketsAnd128MiB(t *testing.T) {
	for count, size := range map[int]int{32_768: 1, 128: 1 << 20} {
		synctest.Test(t, func(t *testing.T) {
			out := &diary{began: time.Now()}
			line, p := New(time.Second, out), &bridge.Packet{Track: 1, Data: make([]byte, size)}
			defer line.Close()
			for range count {
				line.Publish(p)
			}
			synctest.Wait()
			within := out.String()
			line.Publish(&bridge.Packet{Track: 2, Data: []byte{0}})
			if synctest.Wait(); within != "" || out.String() != "1@0s" {
				t.Errorf("of %d packets of %d bytes, %.40q went on early, and with one more %.40q", count, size, within, out)
			}
		})
	}
}
