package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync"
)

// These are the offsets of a server's ports from its first port.
const (
	rtpPort = iota
	rtcpPort
	rtspPort
	httpPort
	adminPort
	portCount
)

// server is a running server under test, with the goroutines that publish streams to it.
type server struct {
	*process
	ports int // the first port

	feeding context.Context
	cancel  context.CancelCauseFunc
	feeders sync.WaitGroup
}

func (s *server) address(port int) string { return loopback(s.ports + port) }

// feed runs a feeder until the server closes.
func (s *server) feed(feeder func(context.Context) error) {
	s.feeders.Go(func() {
		if err := feeder(s.feeding); err != nil {
			s.cancel(fmt.Errorf("feeding the server: %w", err))
		}
	})
}

// close stops the server. If a feeder has failed, it adds that error to *err.
func (s *server) close(err *error) {
	*err = errors.Join(*err, context.Cause(s.feeding))
	s.cancel(nil)
	s.stop()
	s.feeders.Wait()
}

// launch starts a program on free ports, and waits until it listens on one of them.
func launch(ctx context.Context, listensOn int, command func(ports int) ([]string, error)) (*server, error) {
	ports, err := freePorts(portCount)
	if err != nil {
		return nil, err
	}
	args, err := command(ports)
	if err != nil {
		return nil, err
	}
	s := &server{ports: ports}
	if s.process, err = start(ctx, args[0], args[1:]...); err != nil {
		return nil, err
	}
	s.feeding, s.cancel = context.WithCancelCause(ctx)
	s.feeders.Go(func() { _, _ = io.Copy(io.Discard, s.Output) })
	err = retry(ctx, func() error {
		c, err := net.Dial("tcp", s.address(listensOn))
		if err != nil {
			return err
		}
		return c.Close()
	})
	if err != nil {
		s.close(&err)
		return nil, err
	}
	return s, nil
}

// startOurs starts wmbridge. It accepts a push to any path, with these transcode settings.
func (b *bench) startOurs(ctx context.Context, transcode string) (*server, error) {
	return b.startOursWith(ctx, "transcode: {"+transcode+"}")
}

// startOursWith is startOurs with any settings of a point.
func (b *bench) startOursWith(ctx context.Context, settings string) (*server, error) {
	return launch(ctx, adminPort, func(ports int) ([]string, error) {
		file := filepath.Join(b.dir, fmt.Sprintf("wmbridge-%d.yaml", ports)) // A running server would reload a shared one.
		return []string{b.wmbridge, "serve", "-c", file}, os.WriteFile(file, fmt.Appendf(nil,
			"listen: {rtp: %d, rtsp: %d, http: %d, admin: %d}\nadmin: {pprof: true}\npoint_defaults: {%s}",
			ports+rtpPort, ports+rtspPort, ports+httpPort, ports+adminPort, settings), 0o600)
	})
}

func (b *bench) baselineName() string {
	if b.mediamtx == "" {
		return "gortsplib"
	}
	return "MediaMTX"
}

// startBaseline starts a server that takes a stream by RTSP.
func (b *bench) startBaseline(ctx context.Context) (*server, error) {
	if b.mediamtx == "" {
		return startRole(ctx, rtspPort, "stock")
	}
	return launch(ctx, rtspPort, func(ports int) ([]string, error) {
		// Only RTSP listens. Environment variables turn the other protocols off, since a
		// version that lacks one would reject its key in the file.
		file := filepath.Join(b.dir, "mediamtx.yml")
		return []string{"env", "MTX_RTMP=no", "MTX_HLS=no", "MTX_WEBRTC=no", "MTX_SRT=no", "MTX_MOQ=no", b.mediamtx, file}, os.WriteFile(file, fmt.Appendf(nil,
			"logLevel: error\nrtspTransports: [udp, tcp]\nrtpAddress: %s\nrtcpAddress: %s\nrtspAddress: %s\npaths: {all_others: {}}",
			loopback(ports+rtpPort), loopback(ports+rtcpPort), loopback(ports+rtspPort)), 0o600)
	})
}

// roles are the servers that this program runs as its own child processes. The first
// argument of each is its first port.
var roles = map[string]func(ctx context.Context, args []string) error{"stock": serveStock, "floor": serveFloor}

func startRole(ctx context.Context, listensOn int, role string, args ...string) (*server, error) {
	return launch(ctx, listensOn, func(ports int) ([]string, error) {
		self, err := os.Executable()
		return append([]string{self, role, strconv.Itoa(ports)}, args...), err
	})
}

// profile saves wmbridge's profiles, if -profiles is set. It runs after the
// measurement, so that profiling does not affect the results.
func (b *bench) profile(s *server, name string) error {
	if b.profiles == "" {
		return nil
	}
	for kind, path := range map[string]string{"cpu": fmt.Sprintf("profile?seconds=%.0f", b.window.Seconds()), "heap": "heap?gc=1"} {
		res, err := http.Get("http://" + s.address(adminPort) + "/debug/pprof/" + path)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(res.Body)
		if err := errors.Join(err, res.Body.Close(), os.WriteFile(filepath.Join(b.profiles, name+"."+kind+".prof"), body, 0o600)); err != nil {
			return err
		}
	}
	return nil
}
