package testkit

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/gortsplib/v4/pkg/headers"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// RTPFrame is a frame that an RTSP player has received.
type RTPFrame struct {
	// Time counts from the RTP timestamp in the response to PLAY.
	Time    time.Duration
	Units   [][]byte // NAL units, or one audio frame
	Arrived time.Time

	timestamp uint32
}

// Key reports whether the frame holds an IDR picture.
func (f RTPFrame) Key() bool {
	return slices.ContainsFunc(f.Units, func(unit []byte) bool { return unit[0]&0x1F == 5 })
}

// RTPReport is a sender report, with its RTP time as in RTPFrame.
type RTPReport struct {
	Time time.Duration
	NTP  time.Duration // since 1900

	timestamp uint32
}

// RTPTrack is what a player has received on one track.
type RTPTrack struct {
	Format  format.Format
	Frames  []RTPFrame
	Reports []RTPReport
	Lost    int
	Goodbye bool

	// Packets can arrive before the response to PLAY, so Track computes their times later.
	start *uint32
	next  *uint16 // the sequence number expected next
}

// RTSPPlayer records a stream with gortsplib's client.
type RTSPPlayer struct {
	Client *gortsplib.Client
	mu     sync.Mutex
	tracks map[description.MediaType]*RTPTrack
}

// PlayRTSP plays a URL until the test ends.
func PlayRTSP(t testing.TB, url string, transport gortsplib.Transport) (*RTSPPlayer, error) {
	t.Helper()
	u, err := base.ParseURL(url)
	if err != nil {
		return nil, err
	}
	p := &RTSPPlayer{tracks: make(map[description.MediaType]*RTPTrack)}
	var medias []*description.Media
	p.Client = &gortsplib.Client{
		Scheme: u.Scheme, Host: u.Host, Transport: &transport, ReadTimeout: Timeout,
		OnResponse: func(res *base.Response) { p.begin(medias, res) },
	}
	if err := p.Client.Start2(); err != nil {
		return nil, err
	}
	t.Cleanup(p.Client.Close)
	session, _, err := p.Client.Describe(u)
	if err != nil {
		return nil, err
	}
	if err := p.Client.SetupAll(session.BaseURL, session.Medias); err != nil {
		return nil, err
	}
	for _, media := range session.Medias {
		if err := p.record(media); err != nil {
			return nil, err
		}
	}
	medias = session.Medias
	_, err = p.Client.Play(nil)
	return p, err
}

// begin takes each track's first RTP timestamp from the first response to PLAY.
func (p *RTSPPlayer) begin(medias []*description.Media, res *base.Response) {
	var info headers.RTPInfo
	if info.Unmarshal(res.Header["RTP-Info"]) != nil || len(info) != len(medias) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, entry := range info {
		if track := p.tracks[medias[i].Type]; track.start == nil {
			track.start = entry.Timestamp
		}
	}
}

func (p *RTSPPlayer) record(media *description.Media) error {
	track := &RTPTrack{Format: media.Formats[0]}
	p.tracks[media.Type] = track
	var decode func(*rtp.Packet) ([][]byte, error)
	switch f := track.Format.(type) {
	case *format.H264:
		decoder, err := f.CreateDecoder()
		if err != nil {
			return err
		}
		decode = decoder.Decode
	case *format.MPEG4Audio:
		decoder, err := f.CreateDecoder()
		if err != nil {
			return err
		}
		decode = decoder.Decode
	default:
		decode = func(packet *rtp.Packet) ([][]byte, error) {
			if len(packet.Payload) == 0 {
				return nil, errors.New("the packet is empty")
			}
			return [][]byte{packet.Payload}, nil
		}
	}
	p.Client.OnPacketRTP(media, track.Format, func(packet *rtp.Packet) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if track.next != nil {
			track.Lost += int(packet.SequenceNumber - *track.next)
		}
		track.next = new(packet.SequenceNumber + 1)
		if units, err := decode(packet.Clone()); err == nil {
			track.Frames = append(track.Frames, RTPFrame{timestamp: packet.Timestamp, Units: slices.Clone(units), Arrived: time.Now()})
		}
	})
	p.Client.OnPacketRTCP(media, func(packet rtcp.Packet) {
		p.mu.Lock()
		defer p.mu.Unlock()
		switch packet := packet.(type) {
		case *rtcp.SenderReport:
			ntp := time.Duration(packet.NTPTime>>32)*time.Second + time.Duration(uint32(packet.NTPTime))*time.Second>>32
			track.Reports = append(track.Reports, RTPReport{timestamp: packet.RTPTime, NTP: ntp})
		case *rtcp.Goodbye:
			track.Goodbye = true
		}
	})
	return nil
}

// Track returns what has arrived so far on the "video" or "audio" track.
func (p *RTSPPlayer) Track(kind description.MediaType) RTPTrack {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.tracks[kind] == nil || p.tracks[kind].start == nil {
		return RTPTrack{}
	}
	track := *p.tracks[kind]
	since := func(timestamp uint32) time.Duration {
		return time.Duration(int32(timestamp-*track.start)) * time.Second / time.Duration(track.Format.ClockRate())
	}
	track.Frames, track.Reports = slices.Clone(track.Frames), slices.Clone(track.Reports)
	for i, f := range track.Frames {
		track.Frames[i].Time = since(f.timestamp)
	}
	for i, r := range track.Reports {
		track.Reports[i].Time = since(r.timestamp)
	}
	return track
}

// Await waits until a track has n frames.
func (p *RTSPPlayer) Await(t testing.TB, kind description.MediaType, n int) RTPTrack {
	t.Helper()
	Eventually(t, "the player has its "+string(kind), func() bool { return len(p.Track(kind).Frames) >= n })
	return p.Track(kind)
}
