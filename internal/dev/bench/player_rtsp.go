package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

var controlLine = regexp.MustCompile(`(?s)\nm=.*?\na=control:(\S+)`)

// playRTSP sets up all tracks, and returns the function that plays them.
func (p *player) playRTSP(address string, overUDP bool) (func() error, error) {
	if err := p.connect(address); err != nil {
		return nil, err
	}
	url := "rtsp://" + address + "/live"
	h, err := p.ask("DESCRIBE "+url+" RTSP/1.0", "CSeq: 1")
	if err != nil {
		return nil, err
	}
	size, _ := strconv.Atoi(h.Get("Content-Length")) // without it there are no tracks
	sdp := make([]byte, min(max(size, 0), 1<<16))
	if _, err := io.ReadFull(p.in, sdp); err != nil {
		return nil, err
	}
	var session []string
	var sockets []*net.UDPConn
	for i, m := range controlLine.FindAllSubmatch(sdp, len(p.tails)) {
		transport := fmt.Sprintf("RTP/AVP/TCP;unicast;interleaved=%d-%d", 2*i, 2*i+1)
		if overUDP {
			rtp, ports, err := p.listenUDP()
			if err != nil {
				return nil, err
			}
			sockets, transport = append(sockets, rtp), "RTP/AVP;unicast;client_port="+ports
		}
		if h, err = p.ask(append([]string{fmt.Sprintf("SETUP %s/%s RTSP/1.0", url, m[1]), "CSeq: " + strconv.Itoa(2+i), "Transport: " + transport}, session...)...); err != nil {
			return nil, err
		}
		id, _, _ := strings.Cut(h.Get("Session"), ";")
		session = []string{"Session: " + id}
	}
	_, err = p.ask(append([]string{"PLAY " + url + "/ RTSP/1.0", "CSeq: 9"}, session...)...)
	if overUDP {
		return func() error { return p.readUDP(sockets) }, err
	}
	return func() error {
		return p.readFramed(binary.BigEndian, func(channel byte, packet []byte) {
			if channel%2 == 0 {
				p.takeRTP(int(channel/2), packet)
			}
		})
	}, err
}

// listenUDP opens sockets for RTP and RTCP, and returns the first and both ports.
func (p *player) listenUDP() (*net.UDPConn, string, error) {
	var sockets [2]*net.UDPConn
	var ports []string
	for i := range sockets {
		socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return nil, "", err
		}
		p.closeLater(socket)
		_, port, _ := net.SplitHostPort(socket.LocalAddr().String())
		sockets[i], ports = socket, append(ports, port)
	}
	return sockets[0], strings.Join(ports, "-"), sockets[0].SetReadBuffer(1 << 20)
}

func (p *player) readUDP(sockets []*net.UDPConn) error {
	errs := make([]error, len(sockets))
	var wg sync.WaitGroup
	for track, socket := range sockets {
		wg.Go(func() {
			buf := make([]byte, 2048)
			for errs[track] == nil {
				var n int
				began := time.Now()
				if n, errs[track] = socket.Read(buf); errs[track] == nil {
					p.takeRTP(track, buf[:n])
				}
				if time.Since(began) > time.Millisecond { // the read blocked, so the player has caught up
					time.Sleep(p.readPause)
				}
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

// takeRTP passes on the part of a frame that a packet holds.
func (p *player) takeRTP(track int, packet []byte) {
	const header, fragmentHeader, fragment = 12, 2, 28 // RFC 6184 5.8
	if len(packet) <= header+fragmentHeader || track >= len(p.tails) {
		return
	}
	if packet = packet[header:]; packet[0]&0x1F == fragment {
		packet = packet[fragmentHeader:]
	}
	p.take(track, packet)
}
