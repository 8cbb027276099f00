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
	// FFmpeg cuts a line of SDP off at 16 KiB, which holds this much in base64.
	maxSDPHeader = 12_000
	// A file that starts later than this was saved from a broadcast. Its times are
	// moved, so that they agree with those of Range.
	maxFileStart = 5 * time.Second
)

// content is ASF as a player has been told of it: a playlist entry, in the terms
// of MS-RTSP. A live one outlasts any sources that send the same streams.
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
	// What a broadcast leaves out is of no use here, but for the file's markers and extent.
	lean, err := c.leanHeader()
	if err != nil {
		return nil, err
	}
	if c.header, err = asf.ParseHeader(lean); err != nil {
		return nil, err
	}
	props := &c.header.File
	props.Broadcast, props.Seekable, props.PlayDuration, props.SendDuration = false, true, c.duration()+props.Preroll, c.duration()
	// Other players stop once they have had the stated size, and count on across seeks.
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

// isVideo reports whether a stream has keyframes. Encoders set the flag wrongly on sound.
func (c *content) isVideo(stream int) bool {
	track, _ := c.format.Track(stream)
	return track.Kind == bridge.Video && track.Codec != "mjpeg" && track.Codec != "rawvideo"
}
