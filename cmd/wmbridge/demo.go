package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/demo"
	"github.com/wmbridge/wmbridge/internal/encoder"
	"github.com/wmbridge/wmbridge/internal/server"
)

const demoPoint = "live"

func newDemo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a server with a sample encoder, and print the URLs to open",
		Args:  exactArgs(0),
	}
	load := addSettings(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := load()
		if err != nil {
			return err
		}
		return runDemo(cmd.Context(), c, cmd.OutOrStdout(), newLogger(cmd.ErrOrStderr(), c))
	}
	return cmd
}

func runDemo(ctx context.Context, c *config.Config, out io.Writer, log *slog.Logger) error {
	c.AutoPoints = true
	plugin, remove, err := demo.InstallPlugin()
	if err != nil {
		return err
	}
	defer remove()
	c.PointDefaults.Plugins = append(c.PointDefaults.Plugins, config.Plugin{Path: plugin})
	s, err := startOnFreePorts(c, log)
	if err != nil {
		return err
	}
	defer s.Close()
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()

	opts := encoder.Options{Loop: true, Logger: log, OnStart: func() { wg.Go(func() { announce(ctx, s, out) }) }}
	if i := slices.IndexFunc(c.Users, func(u config.User) bool { return slices.Contains(u.Can, config.RightPush) }); i >= 0 {
		opts.Client.Username, opts.Client.Password = c.Users[i].Name, string(c.Users[i].Password)
	}
	return encoder.Push(ctx, bytes.NewReader(demo.Clip), "http://"+reachable(s.Addresses().HTTP)+"/"+demoPoint, opts)
}

// startOnFreePorts starts a server, and takes any free port where the default
// one is in use.
func startOnFreePorts(c *config.Config, log *slog.Logger) (*server.Server, error) {
	defaults := config.Default().Listen
	ports := map[string][2]*config.Port{
		"listen.http": {&c.Listen.HTTP, &defaults.HTTP}, "listen.rtsp": {&c.Listen.RTSP, &defaults.RTSP},
		"listen.rtp": {&c.Listen.RTP, &defaults.RTP}, "listen.admin": {&c.Listen.Admin, &defaults.Admin},
	}
	for {
		s, err := server.Start(c, log)
		var busy *server.ListenError
		if !errors.As(err, &busy) {
			return s, err
		}
		port := ports[busy.Key]
		if *port[0] != *port[1] {
			return nil, err
		}
		log.Warn("a port is taken, so the demo uses a free one", "setting", busy.Key, "port", int(*port[0]))
		*port[0] = 0
	}
}

// reachable turns an address that was listened on into one to connect to.
func reachable(address string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}

// announce prints the URLs once the point is on the air, and says when the
// transcoded one works.
func announce(ctx context.Context, s *server.Server, out io.Writer) {
	for !s.OnAir(demoPoint) {
		select {
		case <-time.After(10 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
	a := s.Addresses()
	text := "\nA sample encoder is pushing a test picture. Open one of these in VLC or ffplay:\n\n"
	line := func(address, format, about string) {
		if address != "off" {
			text += fmt.Sprintf("  %-36s %s\n", fmt.Sprintf(format, reachable(address)), about)
		}
	}
	line(a.RTSP, "rtsp://%s/"+demoPoint, "H.264 and AAC")
	line(a.HTTP, "mmsh://%s/"+demoPoint, "the original WMV and WMA")
	text += "\nAlso:\n\n"
	line(a.Admin, "http://%s/api/points", "the server's state, and the metrics of a small plugin")
	line(a.HTTP, "http://%s/NAME", "push a stream of your own here")
	fmt.Fprintln(out, text)
	if a.RTSP == "off" {
		return
	}
	if err := s.AwaitTranscode(ctx, demoPoint); err == nil {
		fmt.Fprintln(out, "Ready. Press Ctrl-C to stop.")
	} else if ctx.Err() == nil && !errors.Is(err, bridge.ErrOffAir) {
		fmt.Fprintln(out, "RTSP is not ready:", err)
	}
}
