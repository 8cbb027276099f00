// Package retry holds what the parts that connect to other servers share.
package retry

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	minWait = 250 * time.Millisecond
	maxWait = 8 * time.Second
)

// BackOff spaces the tries to reach a server. The zero value is ready to use.
type BackOff struct{ wait time.Duration }

// Reset makes the next wait the shortest.
func (b *BackOff) Reset() { b.wait = 0 }

// Wait follows a try that has lasted for a time. It waits twice as long as the last
// time, less up to half by chance, and begins afresh after a try that has held.
func (b *BackOff) Wait(ctx context.Context, lasted time.Duration) {
	if lasted > maxWait {
		b.Reset()
	}
	b.wait = min(max(2*b.wait, minWait), maxWait)
	sleep.For(ctx, b.wait-rand.N(b.wait/2))
}

// CauseOr prefers why ctx has ended to an error that only says that it has.
func CauseOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

var defaultPorts = map[string]string{"http": "80", "https": "443", "rtsp": "554", "rtsps": "322"}

// Address returns the host and port of an HTTP or RTSP URL.
func Address(u *url.URL) string {
	return net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), defaultPorts[u.Scheme]))
}

// SameServer reports whether two URLs agree in scheme, host and port, so that a login
// for one may be sent to the other.
func SameServer(a, b *url.URL) bool { return a.Scheme == b.Scheme && Address(a) == Address(b) }
