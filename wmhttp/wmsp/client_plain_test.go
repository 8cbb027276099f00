package wmsp_test

import (
	"bytes"
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// impatientWriter hangs up after some bytes.
type impatientWriter struct {
	http.ResponseWriter
	left int
}

func (w *impatientWriter) Write(b []byte) (int, error) {
	n, _ := w.ResponseWriter.Write(b[:min(len(b), w.left)])
	if w.left -= n; n < len(b) {
		return n, io.ErrShortWrite
	}
	return n, nil
}

func TestAFileIsResumedWhenItsWebServerHangsUpUnlessItHasChanged(t *testing.T) {
	for _, changes := range []bool{false, true} {
		var requests atomic.Int64
		address := serve(t, func(w http.ResponseWriter, r *http.Request) {
			modified := time.Unix(1e9, 0)
			if changes {
				modified = modified.Add(time.Duration(requests.Add(1)) * time.Hour)
			}
			http.ServeContent(&impatientWriter{w, 40_000}, r, "", modified, bytes.NewReader(demo.Clip))
		})
		got, err := io.ReadAll(dial(t, "http://"+address+"/clip.wmv", wmsp.ClientOptions{}).File())
		if whole := err == nil && bytes.Equal(got, demo.Clip); whole == changes || !bytes.HasPrefix(demo.Clip, got) {
			t.Errorf("with changes %t, %d of %d bytes came, and %v", changes, len(got), len(demo.Clip), err)
		}
	}
}
