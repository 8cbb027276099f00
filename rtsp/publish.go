package rtsp

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	neturl "net/url"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/timebase"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// publishQueue is enough RTP packets for a cached GOP, some 11 MB.
const publishQueue = 1 << 13

// ErrTracksChanged ends Publish when the stream is no longer what it announced.
var ErrTracksChanged = errors.New("the stream's tracks have changed")

// PublishOptions configures Publish.
type PublishOptions struct {
	// Peer names the publisher among the stream's readers.
	Peer bridge.Peer
	// OnStart, if not nil, is called once the server has accepted the stream.
	OnStart func()
}

// Publish sends a stream to another RTSP server, by ANNOUNCE and RECORD over TCP
// (RFC 2326 10.3, 10.11). The URL may hold a login. With rtsps, the server has to
// show a certificate that the system trusts. Publish returns nil when the stream ends.
func Publish(ctx context.Context, url string, stream *bridge.Stream, opts PublishOptions) error {
	return publish(ctx, (&net.Dialer{}).DialContext, url, stream, opts)
}

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

func publish(ctx context.Context, dial dialer, url string, stream *bridge.Stream, opts PublishOptions) error {
	u, err := base.ParseURL(url)
	if err != nil {
		return errors.New("the RTSP URL is invalid") // the parser's error would show the login
	}
	o, err := newOffer("", stream)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	transport := gortsplib.TransportTCP
	client := &gortsplib.Client{
		Scheme: u.Scheme, Host: u.Host, Transport: &transport, WriteQueueSize: publishQueue, UserAgent: "wmbridge",
		DialContext:   dial,
		OnDecodeError: func(error) {}, // concerns the server's reports, which are not used
	}
	if u.Scheme == "rtsps" {
		// With rtsps, gortsplib would announce SRTP, which few servers accept. So it is
		// told rtsp, and given a TLS connection.
		client.Scheme, client.Host, client.DialContext = "rtsp", safeurl.Address((*neturl.URL)(u)), (&tls.Dialer{}).DialContext
	}
	if err := client.Start2(); err != nil {
		return err
	}
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		cancel(client.Wait())
	}()
	defer func() { client.Close(); <-closed }()
	defer context.AfterFunc(ctx, client.Close)()

	if _, err := client.Announce(u, o.sdp); err != nil {
		return err
	}
	if err := client.SetupAll(u, o.sdp.Medias); err != nil {
		return err
	}
	if _, err := client.Record(); err != nil {
		return err
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Role: bridge.RoleInternal, Peer: opts.Peer})
	if err != nil {
		return err
	}
	defer reader.Close()
	if opts.OnStart != nil {
		opts.OnStart()
	}
	p := &publisher{offer: o, client: client, origin: rand.Uint32(), sequences: make([]uint16, len(o.tracks))}
	for {
		batch, err := reader.Read(ctx)
		if err == nil {
			err = p.send(batch)
		}
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
	}
}

// publisher writes packets to a server that is recording.
type publisher struct {
	*offer
	client    *gortsplib.Client
	origin    uint32    // the RTP time of the timeline's zero
	epoch     time.Time // the wall-clock time of the same
	sequences []uint16
}

func (p *publisher) send(batch bridge.Batch) error {
	media := func(t bridge.Track) int {
		return slices.IndexFunc(p.tracks, func(offered bridge.Track) bool { return offered.Kind == t.Kind })
	}
	for _, t := range batch.Format.Tracks {
		if f, _ := formatOf(t); f != nil && (media(t) < 0 || !p.tracks[media(t)].Compatible(t)) {
			return ErrTracksChanged
		}
	}
	for _, packet := range batch.Packets {
		if track, _ := batch.Format.Track(packet.Track); media(track) >= 0 {
			if p.epoch.IsZero() {
				p.epoch = packet.Arrived().Add(-packet.Time)
			}
			if err := p.write(media(track), packet); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *publisher) write(i int, packet *bridge.Packet) error {
	packets, err := payloads(p.tracks[i].Codec, packet.Data)
	if err != nil {
		return err
	}
	media := p.sdp.Medias[i]
	format := media.Formats[0]
	for _, r := range packets {
		r.Version, r.PayloadType, r.SequenceNumber = 2, format.PayloadType(), p.sequences[i]
		r.Timestamp = p.origin + uint32(timebase.Ticks(packet.Time, format.ClockRate()))
		p.sequences[i]++
		if err := p.client.WritePacketRTPWithNTP(media, r, p.epoch.Add(packet.Time)); err != nil {
			return err
		}
	}
	return nil
}
