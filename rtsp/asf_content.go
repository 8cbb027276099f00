package rtsp

import (
	"errors"
	"math"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// FFmpeg truncates a line of SDP at 16 KiB, which holds a header of this size in
	// base64.
	maxSDPHeader = 12_000
	// A file that starts later than this was saved from a broadcast. Its timestamps are
	// shifted, so that they agree with those of Range.
	maxFileStart = 5 * time.Second
)

// content is the ASF that has been described to a player: a playlist entry, in the terms
// of MS-RTSP. Live content stays the same across sources that send the same streams.
type content struct {
	format *bridge.Format
	header *asf.Header
	raw    []byte

	muxer *asf.Muxer // nil for a file

	file   *asf.File     // nil for a live stream
	origin time.Duration // the time in the file that is sent as zero
	// windowsMedia says that the file is played by one of Microsoft's players.
	windowsMedia bool
}

func liveContent(format *bridge.Format) (*content, error) {
	if format == nil {
		return nil, bridge.ErrOffAir
	}
	h, raw, err := asftrack.PlayerHeader(format, math.MaxUint16, maxSDPHeader)
	if err != nil {
		return nil, err
	}
	return &content{format: format, header: h, raw: raw, muxer: asf.NewMuxer(h)}, nil
}

// fileContent describes a file to a player, which may be one of Microsoft's.
func fileContent(stored bridge.File, windowsMedia bool) (*content, error) {
	file, err := asf.NewFile(stored, stored.Size())
	if err != nil {
		return nil, err
	}
	c := &content{file: file, windowsMedia: windowsMedia}
	if file.Start() > maxFileStart {
		c.origin = file.Start()
	}
	if c.format, err = asftrack.Format(file.Header()); err != nil {
		return nil, err
	}
	// The header is reduced as for a broadcast, except for the file's markers and
	// duration.
	lean, err := c.leanHeader()
	if err != nil {
		return nil, err
	}
	if c.header, err = asf.ParseHeader(lean); err != nil {
		return nil, err
	}
	props := &c.header.File
	props.Broadcast, props.Seekable, props.PlayDuration, props.SendDuration = false, true, c.duration()+props.Preroll, c.duration()
	// Only Microsoft's players are told the size. Others stop once they have received that
	// many bytes, and keep counting across seeks.
	if windowsMedia {
		data := uint64(file.Packets()) * uint64(props.PacketSize)
		props.Packets, props.Size, c.header.DataSize = uint64(file.Packets()), uint64(len(lean))+data, c.header.DataSize+data
	}
	if props.PacketSize >= 1<<24 {
		return nil, errors.New("the file's packets are too large for RTP")
	}
	c.raw, err = c.header.MarshalBinary()
	return c, err
}

// duration is the length of a file.
func (c *content) duration() time.Duration { return c.file.Start() + c.file.Duration() - c.origin }

// isVideo reports whether a stream has keyframes and delta frames. The payloads' key flag
// can't tell, since encoders set it wrongly on audio.
func (c *content) isVideo(stream int) bool {
	track, _ := c.format.Track(stream)
	return track.Kind == bridge.Video && track.Codec != "mjpeg" && track.Codec != "rawvideo"
}
