package main

import (
	"context"
	"encoding/binary"
	"net"
	"slices"
	"strconv"
	"sync"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// serveFloor gives a lower bound for the cost of a server. It is one loop that writes each
// frame of a clip once to each socket, as a $D packet so that the mmsh players can read it.
func serveFloor(ctx context.Context, args []string) error {
	ports, err := strconv.Atoi(args[0])
	if err != nil {
		return err
	}
	c, err := readClip(args[1])
	if err != nil {
		return err
	}
	l, err := net.Listen("tcp", loopback(ports+httpPort))
	if err != nil {
		return err
	}
	var mu sync.Mutex
	var sockets []net.Conn
	var wg sync.WaitGroup
	defer wg.Wait()
	defer l.Close()
	wg.Go(func() {
		for socket, err := l.Accept(); err == nil; socket, err = l.Accept() {
			_, _ = socket.Write([]byte("HTTP/1.0 200 OK\r\n\r\n")) // if this fails, so does the next write
			mu.Lock()
			sockets = append(sockets, socket)
			mu.Unlock()
		}
	})
	var wire []byte
	return c.play(ctx, true, func(f asf.Frame, _ uint32) error {
		wire = wire[:0]
		for chunk := range slices.Chunk(f.Data, 60_000) {
			wire = append(binary.LittleEndian.AppendUint16(append(wire, '$', 'D'), uint16(len(chunk))), chunk...)
		}
		mu.Lock()
		defer mu.Unlock()
		sockets = slices.DeleteFunc(sockets, func(socket net.Conn) bool {
			_, err := socket.Write(wire)
			return err != nil
		})
		return nil
	})
}
