package admin

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// slowRig takes a second to list its points.
type slowRig struct{ *rig }

func (r slowRig) Points() []Point {
	time.Sleep(time.Second)
	return r.rig.Points()
}

func TestFourScrapesRunAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		metrics, statuses := newMetrics(slowRig{newRig()}), make(chan int)
		for range 5 {
			go func() {
				w := httptest.NewRecorder()
				metrics.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
				statuses <- w.Code
			}()
		}
		if got := []int{<-statuses, <-statuses, <-statuses, <-statuses, <-statuses}; !slices.Equal(got, []int{503, 200, 200, 200, 200}) {
			t.Errorf("got %v", got)
		}
	})
}
