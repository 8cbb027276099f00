package ctrlconn

import (
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestAMessageHasTenSecondsToArriveOrToBeTaken(t *testing.T) {
	for delay, want := range map[time.Duration]error{10*time.Second - 1: nil, 10*time.Second + 1: os.ErrDeadlineExceeded} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			c := New(near)
			defer c.Close()
			time.AfterFunc(time.Hour, func() { _, _ = far.Write([]byte("S")) })
			time.AfterFunc(time.Hour+delay, func() { _, _ = far.Write([]byte("ETUP\n")) })
			r, err := c.Next(nil)
			if err == nil {
				_, err = r.ReadString('\n')
			}
			if !errors.Is(err, want) {
				t.Errorf("arriving after %v: got %v, want %v", delay, err, want)
			}
			defer time.AfterFunc(delay, func() { _, _ = far.Read(make([]byte, 1)) }).Stop()
			if err := c.Write([]byte("x")); !errors.Is(err, want) {
				t.Errorf("taken after %v: got %v, want %v", delay, err, want)
			}
		})
	}
}
