package rtsp

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/internal/format/mpegts"
	"github.com/wmbridge/wmbridge/internal/format/timebase"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"

	"github.com/wmbridge/wmbridge/bridge"
)

// Debian and Ubuntu build VLC without its RTSP library (live555). That VLC speaks only the
// dialect of SAT>IP tuners: no DESCRIBE, one SETUP of the point's own URL, other requests
// to a URL that it makes up, and MPEG-TS over RTP (RFC 2250).

const (
	tsCodec         = "mpegts"
	tsPacketsPerRTP = 7
	// tsStart is added to each PTS, so that the PCR, which is earlier, stays positive.
	tsStart = 10 * time.Second
)

// translateSATIP rewrites the requests of such a player into what gortsplib expects.
func (c *conn) translateSATIP(req *base.Request) {
	if req.URL == nil {
		return
	}
	if req.Method == base.Setup && c.offer == nil && !strings.Contains(req.URL.String(), "/trackID=") {
		c.satIPURL = req.URL.Clone()
		c.satIPURL.Path, c.satIPURL.RawPath = strings.TrimRight(c.satIPURL.Path, "/"), ""
	}
	if c.satIPURL != nil {
		req.URL = c.satIPURL.Clone()
		if req.Method == base.Setup {
			req.URL.Path += "/trackID=0"
		}
	}
}

// bundle makes o offer its tracks as one transport stream.
func (o *offer) bundle() (err error) {
	m := &tsMuxer{tracks: make(map[int]*mpegts.Track)}
	var program []*mpegts.Track
	for i, track := range o.tracks {
		switch f := o.sdp.Medias[i].Formats[0].(type) {
		case *format.H264:
			m.tracks[track.ID] = mpegts.H264(mpegts.AnyPID)
		case *format.MPEG4Audio:
			m.tracks[track.ID] = mpegts.AAC(mpegts.AnyPID, *f.Config)
		case *format.Opus:
			m.tracks[track.ID] = mpegts.Opus(mpegts.AnyPID, track.Channels)
		default:
			continue
		}
		program, m.carried = append(program, m.tracks[track.ID]), append(m.carried, track)
	}
	if len(m.carried) == 0 {
		return errors.New("this player takes only MPEG-TS, which can't carry G.711")
	}
	o.muxer, o.tracks = m, []bridge.Track{{Kind: bridge.Data, Codec: tsCodec}}
	o.sdp.Medias = []*description.Media{{Type: description.MediaTypeVideo, Formats: []format.Format{&format.MPEGTS{}}}}
	m.writer, err = mpegts.NewMuxer(program...)
	return err
}

// tsMuxer makes one player's transport stream. Its timestamps are the player's own, so
// none of it is shared.
type tsMuxer struct {
	carried []bridge.Track
	tracks  map[int]*mpegts.Track
	writer  *mpegts.Muxer

	// For estimating each DTS: the greatest PTS so far, the most by which a later frame's
	// PTS was below that, and the previous DTS.
	maxPTS, reorder, dts int64
}

// mux returns p as TS packets, which are valid until the next call.
func (m *tsMuxer) mux(track bridge.Track, p *bridge.Packet, at time.Duration) ([]byte, error) {
	pts := timebase.Ticks(at+tsStart, mpegts.ClockRate)
	var err error
	if track.Codec == "h264" {
		units := slices.Collect(avc.Units(p.Data))
		if len(units) == 0 {
			return nil, nil
		}
		m.maxPTS = max(m.maxPTS, pts)
		m.reorder = max(m.reorder, m.maxPTS-pts)
		m.dts = min(max(m.dts+1, m.maxPTS-m.reorder), pts)
		err = m.writer.WriteVideo(m.tracks[track.ID], pts, m.dts, units)
	} else {
		err = m.writer.WriteAudio(m.tracks[track.ID], pts, [][]byte{p.Data})
	}
	return m.writer.Take(), err
}
