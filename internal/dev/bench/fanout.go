package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// These are the names of the metrics of a fan-out.
const (
	perGB     = "CPU seconds per GB"
	cores     = "cores"
	lost      = "frames lost"
	perPlayer = "kB per player"
)

const (
	ours  = "wmbridge"
	tenth = "wmbridge, a tenth"
	floor = "floor"

	// warmUpTime passes before a measurement, so that the burst at the start is not counted.
	warmUpTime = 2 * time.Second
)

// fanOut is a workload that relays one stream, untranscoded, to many players.
type fanOut struct {
	*bench
	name      string
	clip      *clip
	players   int
	readPause time.Duration
}

func (b *bench) fanOut(ctx context.Context, name, clip string, players int) (fanOut, error) {
	c, err := b.clip(ctx, clip)
	return fanOut{b, name, c, players, 40 * time.Millisecond}, err
}

// connector makes a player play a server's stream.
type connector func(*server, *player) (func() error, error)

func rtspOver(udp bool) connector {
	return func(s *server, p *player) (func() error, error) { return p.playRTSP(s.address(rtspPort), udp) }
}

func mmsh(bare bool) connector {
	return func(s *server, p *player) (func() error, error) { return p.playMMSH(s.address(httpPort), bare) }
}

func (f fanOut) ours(transcode string, connect connector) candidate {
	return f.candidate(ours, connect, func(ctx context.Context) (*server, error) {
		s, err := f.startOurs(ctx, transcode)
		if err == nil {
			s.feed(func(ctx context.Context) error {
				return f.clip.push(ctx, "http://"+s.address(httpPort)+"/live", true, nil)
			})
		}
		return s, err
	})
}

func (f fanOut) tenth(transcode string, connect connector) candidate {
	f.players, f.name = f.players/10, f.name+"-tenth"
	return candidate{tenth, f.ours(transcode, connect).run}
}

func (f fanOut) baseline(connect connector) candidate {
	return f.candidate(f.baselineName(), connect, func(ctx context.Context) (*server, error) {
		s, err := f.startBaseline(ctx)
		if err == nil {
			if err = f.clip.publish(s, "rtsp://"+s.address(rtspPort)+"/live"); err != nil {
				s.close(&err)
			}
		}
		return s, err
	})
}

func (f fanOut) floor() candidate {
	return f.candidate(floor, mmsh(true), func(ctx context.Context) (*server, error) { return startRole(ctx, httpPort, "floor", f.clip.path) })
}

func (f fanOut) candidate(name string, connect connector, start func(context.Context) (*server, error)) candidate {
	return candidate{name, func(ctx context.Context) (metrics []metric, err error) {
		s, err := start(ctx)
		if err != nil {
			return nil, err
		}
		var a audience
		defer a.leave()
		defer s.close(&err)
		_, alone, err := s.measure(s.feeding, warmUpTime)
		if err != nil {
			return nil, err
		}
		if err := a.join(s.feeding, f.players, f.readPause, func(p *player) (func() error, error) { return connect(s, p) }); err != nil {
			return nil, err
		}
		sleep.For(s.feeding, warmUpTime)
		_, _, _ = a.resetStats()
		began := time.Now()
		used, memory, err := s.measure(s.feeding, f.window)
		bytes, delays, stopped := a.resetStats()
		rate := float64(bytes) / time.Since(began).Seconds()
		if len(delays) == 0 {
			err = errors.Join(err, errors.New("no frame has arrived"))
		}
		metrics = []metric{
			{perGB, used / (rate / 1e9)}, {cores, used}, {"kb/s per player", rate * 8 / 1000 / float64(f.players)},
			{medianDelay, delays.median()}, {"delay, 99% ms", delays.quantile(0.99)},
			{lost, float64(a.lost.Load())}, {perPlayer, float64(memory-alone) / 1000 / float64(f.players)},
		}
		if err = errors.Join(err, stopped); err == nil && name == ours {
			err = f.profile(s, f.name)
		}
		return metrics, err
	}}
}

// checkScaling compares the CPU use with that at a tenth of the load. Linear growth gives 10.
func checkScaling(r results) {
	atMost("cores, against a tenth of the load", r.of(ours, cores).dividedBy(r.of(tenth, cores)), 10)
}

func (b *bench) overTCP(ctx context.Context) error { return b.byRTSP(ctx, "tcp", 0.35) }
func (b *bench) overUDP(ctx context.Context) error { return b.byRTSP(ctx, "udp", 0.5) }

func (b *bench) byRTSP(ctx context.Context, transport string, target float64) error {
	f, err := b.fanOut(ctx, transport, "2M", 300)
	if err != nil {
		return err
	}
	connect := rtspOver(transport == "udp")
	candidates := []candidate{f.ours("", connect), f.baseline(connect), f.tenth("", connect)}
	if transport == "tcp" {
		candidates = append(candidates, f.floor())
	}
	r, err := b.compare(ctx, fmt.Sprintf("300 RTSP players over %s, of 2 Mb/s H.264 and AAC", transport), candidates...)
	if err != nil {
		return err
	}
	atMost("CPU per GB, against the baseline", r.of(ours, perGB).dividedBy(r.of(b.baselineName(), perGB)), target)
	if transport == "tcp" {
		show("the floor's, against the baseline", r.of(floor, perGB).dividedBy(r.of(b.baselineName(), perGB)))
	}
	checkScaling(r)
	return nil
}

func (b *bench) byMMSH(ctx context.Context) error {
	f, err := b.fanOut(ctx, "mmsh", "2M", 300)
	if err != nil {
		return err
	}
	const relayed = "when: never"
	r, err := b.compare(ctx, "300 mmsh players of 2 Mb/s", f.ours(relayed, mmsh(false)), f.floor(), f.tenth(relayed, mmsh(false)))
	if err != nil {
		return err
	}
	atMost("CPU per GB, against the floor", r.of(ours, perGB).dividedBy(r.of(floor, perGB)), 1.3)
	checkScaling(r)
	return nil
}

func (b *bench) crowd(ctx context.Context) error {
	for name, connect := range map[string]connector{"rtsp": rtspOver(false), "mmsh": mmsh(false)} {
		f, err := b.fanOut(ctx, "crowd-"+name, "500k", 2000)
		if err != nil {
			return err
		}
		f.readPause = 200 * time.Millisecond
		r, err := b.compare(ctx, "2,000 players of 500 kb/s, by "+name, f.ours("", connect), f.tenth("", connect))
		if err != nil {
			return err
		}
		atMost("frames lost in the worst run", samples{r.of(ours, lost).quantile(1)}, 0)
		atMost(perPlayer, r.of(ours, perPlayer), 100)
		checkScaling(r)
	}
	return nil
}
