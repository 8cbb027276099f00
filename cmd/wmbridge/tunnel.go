package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/rtsp/tunnel"
)

const (
	// maxDials keeps many players that arrive at once under the server's cap on half-open tunnels.
	maxDials = 16
	// acceptPause is the wait after a failed accept, such as for want of descriptors.
	acceptPause = 100 * time.Millisecond

	noTunnel       = "RTSP/1.0 502 Bad Gateway\r\n\r\n"
	tooManyPlayers = "RTSP/1.0 503 Too many connections\r\n\r\n"
)

func newTunnel() *cobra.Command {
	var listen string
	var opts tunnel.DialerOptions
	var connections int
	cmd := &cobra.Command{
		Use:   "tunnel http://HOST:PORT",
		Short: "Give RTSP players a local port that reaches a server by HTTP alone",
		Example: "  wmbridge tunnel --listen 127.0.0.1:8554 --proxy http://proxy:3128 http://server:8080\n" +
			"  ffplay rtsp://127.0.0.1:8554/live",
		Args: exactArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", "127.0.0.1:8554", "take players at this `address`")
	proxy := proxyFlag(cmd)
	flags.IntVar(&connections, "connections", 256, "the most players at once")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if connections < 1 {
			return errors.New("--connections must be at least 1")
		}
		if hasLateAt(args[0]) {
			return errors.New("the server's URL takes only a host and a port; the point and the login go in the player's URL")
		}
		var err error
		if opts.Proxy, err = proxy(); err != nil {
			return err
		}
		dialer, err := tunnel.NewDialer(args[0], opts)
		if err != nil {
			return err
		}
		l, err := net.Listen("tcp", listen)
		if err != nil {
			return fmt.Errorf("%w; --listen takes a free HOST:PORT, such as 127.0.0.1:8554", err)
		}
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		warnIfOpen(log, l.Addr())
		log.Info("listening", "rtsp", l.Addr().String(), "server", args[0])
		r := relay{dialer: dialer, log: log, players: make(chan struct{}, connections), dials: make(chan struct{}, maxDials)}
		r.serve(cmd.Context(), l)
		return nil
	}
	return cmd
}

func warnIfOpen(log *slog.Logger, address net.Addr) {
	if tcp, ok := address.(*net.TCPAddr); !ok || !tcp.IP.IsLoopback() {
		log.Warn("listening beyond loopback: whoever reaches this port plays from this machine's address, and with its proxy login", "address", address.String())
	}
}

// relay gives each player a tunnel. Its channels are semaphores.
type relay struct {
	dialer         *tunnel.Dialer
	log            *slog.Logger
	players, dials chan struct{}
}

// serve returns when ctx has ended and the players have been disconnected.
func (r relay) serve(ctx context.Context, l net.Listener) {
	var wg sync.WaitGroup
	defer wg.Wait()
	defer context.AfterFunc(ctx, func() { l.Close() })()
	for ctx.Err() == nil {
		player, err := l.Accept()
		if err != nil {
			if ctx.Err() == nil {
				r.log.Warn("a connection could not be accepted", "error", err)
			}
			sleep.For(ctx, acceptPause)
			continue
		}
		select {
		case r.players <- struct{}{}:
			wg.Go(func() {
				r.carry(ctx, player)
				<-r.players
			})
		default:
			r.log.Warn("player refused: raise --connections", "player", player.RemoteAddr().String(), "limit", cap(r.players))
			_, _ = io.WriteString(player, tooManyPlayers) // a new socket has room for it
			player.Close()
		}
	}
}

// carry copies both ways until either ends.
func (r relay) carry(ctx context.Context, player net.Conn) {
	defer player.Close()
	defer context.AfterFunc(ctx, func() { player.Close() })()
	log := r.log.With("player", player.RemoteAddr().String())
	r.dials <- struct{}{} // This can't block for long: the other dials end with ctx.
	server, err := r.dialer.Dial(ctx)
	<-r.dials
	if err != nil {
		if ctx.Err() == nil {
			log.Error("player refused", "error", err)
		}
		// Closing with the request unread would reset the connection, and lose the response.
		_ = player.SetDeadline(time.Now().Add(time.Second))
		_, _ = io.WriteString(player, noTunnel)
		_, _ = io.Copy(io.Discard, player)
		return
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	log.Info("tunnel opened")
	var once sync.Once
	pass := func(to, from net.Conn, why string) {
		if _, err := io.Copy(to, from); err != nil {
			why = err.Error()
		}
		once.Do(func() { log.Info("tunnel closed", "why", why) })
		server.Close()
		player.Close()
	}
	var wg sync.WaitGroup
	wg.Go(func() { pass(server, player, "the player left") })
	pass(player, server, "the server or the proxy ended it")
	wg.Wait()
}
