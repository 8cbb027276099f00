package rtsp

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/substructs"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/annexb"
)

// Debian and Ubuntu build VLC without its RTSP library. What is left of it speaks
// the dialect of SAT>IP tuners: no DESCRIBE, one SETUP of the point's own URL,
// other requests to a URL that it makes up, and MPEG-TS over RTP (RFC 2250).

const (
	tsCodec         = "mpegts"
	tsPacketSize    = 188
	tsPacketsPerRTP = 7
	tsClockRate     = 90000
	// tsStart keeps the clock reference, which runs ahead of the times, positive.
	tsStart = 10 * time.Second
)

// translateTuner rewrites the requests of such a player into what gortsplib expects.
func (c *conn) translateTuner(req *base.Request) {
	if req.URL == nil {
		return
	}
	if req.Method == base.Setup && c.offer == nil && !strings.Contains(req.URL.String(), "/trackID=") {
		c.tuned = req.URL.Clone()
		c.tuned.Path, c.tuned.RawPath, c.tuned.RawQuery = strings.TrimRight(c.tuned.Path, "/"), "", ""
	}
	if c.tuned != nil {
		if req.URL = c.tuned.Clone(); req.Method == base.Setup {
			req.URL.Path += "/trackID=0"
		}
	}
}

// bundle makes o offer its tracks as one transport stream.
func (o *offer) bundle() error {
	m := &tsMuxer{tracks: make(map[int]*mpegts.Track)}
	m.writer.W = &m.out
	for i, track := range o.tracks {
		var codec codecs.Codec
		switch f := o.sdp.Medias[i].Formats[0].(type) {
		case *format.H264:
			codec = &codecs.H264{}
		case *format.MPEG4Audio:
			codec = &codecs.MPEG4Audio{Config: *f.Config}
		case *format.Opus:
			codec = &codecs.Opus{Desc: &substructs.OpusAudioDescriptor{ChannelConfigCode: uint8(track.Channels)}}
		default:
			continue
		}
		m.tracks[track.ID] = &mpegts.Track{Codec: codec}
		m.writer.Tracks, m.carried = append(m.writer.Tracks, m.tracks[track.ID]), append(m.carried, track)
	}
	if len(m.carried) == 0 {
		return errors.New("this player takes only MPEG-TS, which can't carry G.711")
	}
	o.muxer, o.tracks = m, []bridge.Track{{Kind: bridge.Data, Codec: tsCodec}}
	o.sdp.Medias = []*description.Media{{Type: description.MediaTypeVideo, Formats: []format.Format{&format.MPEGTS{}}}}
	return m.writer.Initialize()
}

// tsMuxer makes one player's transport stream. Its times are the player's own,
// so nothing of it is shared.
type tsMuxer struct {
	carried []bridge.Track
	tracks  map[int]*mpegts.Track
	writer  mpegts.Writer
	out     bytes.Buffer

	// For decoding times: the latest picture, and the most that one came before it.
	latest, reorder, decoded int64
}

// mux returns p as TS packets, which are valid until the next call.
func (m *tsMuxer) mux(track bridge.Track, p *bridge.Packet, at time.Duration) ([]byte, error) {
	m.out.Reset()
	pts := ticks(at+tsStart, tsClockRate)
	var err error
	switch track.Codec {
	case "h264":
		units := slices.Collect(annexb.Units(p.Data))
		if len(units) == 0 {
			return nil, nil
		}
		m.latest = max(m.latest, pts)
		m.reorder = max(m.reorder, m.latest-pts)
		m.decoded = min(max(m.decoded+1, m.latest-m.reorder), pts)
		err = m.writer.WriteH264(m.tracks[track.ID], pts, m.decoded, units)
	case "aac":
		err = m.writer.WriteMPEG4Audio(m.tracks[track.ID], pts, [][]byte{p.Data})
	default:
		err = m.writer.WriteOpus(m.tracks[track.ID], pts, [][]byte{p.Data})
	}
	return m.out.Bytes(), err
}
