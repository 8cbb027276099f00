package server

import "testing"

func TestConnectionsFitTheLimitOnOpenFiles(t *testing.T) {
	for _, c := range []struct {
		demand
		openFiles int
		want      budget
	}{
		{demand{10_000, 1, false}, 524_288, budget{10_000, 256, 256, 0}},
		{demand{500, 1, false}, 1024, budget{500, 97, 97, 0}},
		{demand{10_000, 1, false}, 1024, budget{582, 97, 97, 1024}},
		{demand{10_000, 1, true}, 1024, budget{291, 97, 97, 1024}},
		{demand{10_000, 100, false}, 4096, budget{1152, 192, 192, 4096}},
		{demand{10_000, 1, false}, 64, budget{16, 4, 4, 64}},
		{demand{10_000, 1, false}, 16, budget{1, 4, 4, 16}},
	} {
		if got := c.share(c.openFiles); got != c.want {
			t.Errorf("%+v with %d files gets %+v, want %+v", c.demand, c.openFiles, got, c.want)
		}
	}
}
