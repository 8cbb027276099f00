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
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/server"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

const demoPoint = "live"

func newDemo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a server with a sample encoder, and print the URLs to open",
		Args:  exactArgs(0),
	}
	return withSettings(cmd, func(c *config.Config) error {
		return runDemo(cmd.Context(), c, cmd.OutOrStdout(), newLogger(cmd.ErrOrStderr(), c))
	})
}

func runDemo(ctx context.Context, c *config.Config, out io.Writer, log *slog.Logger) error {
	c.AutoPoints = true
	plugins, err := demo.InstallPlugins(time.Now())
	if err != nil {
		return err
	}
	defer plugins.Remove()
	c.PointDefaults.Plugins = append(c.PointDefaults.Plugins, plugins.Tally)
	speech := addDemoSpeech(c)
	if c.PointDefaults.Transcode.When != config.WhenNever {
		addPlugin(c, demoPoint, plugins.Overlay)
		if speech.noCaptions == nil {
			addPlugin(c, talkPoint, plugins.Overlay)
		}
	}
	s, err := startOnFreePorts(c, log)
	if err != nil {
		return err
	}
	defer s.Close()
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()

	push := func(clip []byte, point string, onStart func()) error {
		opts := asfplay.Options{Loop: true, Logger: log, OnStart: onStart}
		opts.Client.Username, opts.Client.Password = firstLogin(c, config.RightPush)
		return asfplay.Push(ctx, bytes.NewReader(clip), "http://"+reachable(s.Addresses().HTTP)+"/"+point, opts)
	}
	if speech.noCaptions == nil {
		wg.Go(func() {
			if err := push(demo.Talk, talkPoint, nil); err != nil {
				log.Error("the demo's talk has stopped", "error", err)
			}
		})
	}
	return push(demo.Clip, demoPoint, func() {
		wg.Go(func() {
			if introduce(ctx, s, speech, out) && speech.noAnnouncements == nil {
				keepAnnouncing(ctx, s, log)
			}
		})
	})
}

// addPlugin gives a plugin to one point, and not to the streams that a user pushes.
func addPlugin(c *config.Config, name string, plugin config.Plugin) {
	point := demoSettings(c, name)
	point.Plugins = append(slices.Clip(point.Plugins), plugin)
	setPoint(c, name, point)
}

// demoSettings returns the settings that a point has, or would get.
func demoSettings(c *config.Config, name string) config.Point {
	if point, listed := c.Points[name]; listed {
		return point
	}
	return c.PointDefaults
}

func setPoint(c *config.Config, name string, point config.Point) {
	if c.Points == nil {
		c.Points = make(map[string]config.Point)
	}
	c.Points[name] = point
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
		s, err := server.Start(c, server.Options{Logger: log, Version: versionNumber()})
		var busy *server.ListenError
		if !errors.As(err, &busy) {
			return s, err
		}
		port, movable := ports[busy.Key]
		if !movable || *port[0] != *port[1] {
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

func portOf(address string) string {
	_, port, _ := net.SplitHostPort(address) // "off" has none
	return port
}

// urlLine returns a line about a URL, unless its port is off.
func urlLine(address, format, about string) string {
	if address == "off" {
		return ""
	}
	return fmt.Sprintf("  %-38s %s\n", fmt.Sprintf(format, reachable(address)), about)
}

func isOnAir(ctx context.Context, s *server.Server, point string) bool {
	stream, err := s.Points().Open(ctx, point, module.Original)
	if err != nil {
		return false
	}
	format, _ := stream.Format()
	return format != nil
}

// introduce prints the URLs once the point is on the air, and says when the
// transcoded one works. It reports whether it does.
func introduce(ctx context.Context, s *server.Server, speech demoSpeech, out io.Writer) bool {
	for !isOnAir(ctx, s, demoPoint) {
		if !sleep.For(ctx, 10*time.Millisecond) {
			return false
		}
	}
	a := s.Addresses()
	fmt.Fprintln(out, "\nA sample encoder is pushing a test picture, and a plugin adds a logo, a clock and captions.\nOpen this in a browser:\n\n"+
		urlLine(a.HTTP, "http://%s/"+demoPoint, "the watch page")+
		"\nOr one of these in VLC or ffplay:\n\n"+
		urlLine(a.HTTP, "http://%s/"+demoPoint+"/index.m3u8", "HLS")+
		urlLine(a.RTSP, "rtsp://%s/"+demoPoint, "H.264 and AAC")+
		urlLine(a.HTTP, "mmsh://%s/"+demoPoint, "the original WMV and WMA, with no overlay")+
		"\nAlso:\n\n"+
		urlLine(a.Admin, "http://%s/", "the dashboard")+
		urlLine(a.Admin, "http://%s/api/points", "the server's state, and the metrics of a small plugin")+
		urlLine(a.HTTP, "http://%s/NAME", "push a stream of your own here")+
		speech.describe(a))
	if a.RTSP == "off" {
		return false
	}
	_, err := s.Points().Open(ctx, demoPoint, module.Transcoded)
	if err == nil {
		fmt.Fprintln(out, "Ready. Press Ctrl-C to stop.")
	} else if ctx.Err() == nil && !errors.Is(err, bridge.ErrOffAir) {
		fmt.Fprintln(out, "RTSP is not ready:", err)
	}
	return err == nil
}
