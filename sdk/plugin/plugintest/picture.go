package plugintest

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

const (
	descriptorSize = 32
	// rowPadding exposes a filter that takes a plane's width for its stride.
	rowPadding = 8
)

// Picture describes a frame for the Picture stage.
type Picture struct {
	Width, Height    int // even; 640x480 if zero
	AspectX, AspectY int // of a pixel; square if zero
	Time             time.Duration
}

// Packet returns the frame in mid grey, with every sample 128. Paint it through
// [plugin.Packet.Frame] before sending it.
func (p Picture) Packet() plugin.Packet {
	if p.Width == 0 || p.Height == 0 {
		p.Width, p.Height = 640, 480
	}
	lumaStride, chromaStride := p.Width+rowPadding, p.Width/2+rowPadding
	u := descriptorSize + lumaStride*p.Height
	v := u + chromaStride*p.Height/2
	data := slices.Repeat([]byte{128}, v+chromaStride*p.Height/2)
	for i, field := range []int{p.Width, p.Height, descriptorSize, u, v, lumaStride, chromaStride} {
		binary.LittleEndian.PutUint32(data[4*i:], uint32(field))
	}
	binary.LittleEndian.PutUint16(data[28:], uint16(max(p.AspectX, 1)))
	binary.LittleEndian.PutUint16(data[30:], uint16(max(p.AspectY, 1)))
	return plugin.Packet{Kind: plugin.Video, Time: p.Time, Key: true, Data: data}
}

func (d *Driver) isPicture(p plugin.Packet) bool {
	return d.stage == plugin.Picture && p.Kind == plugin.Video
}

// followSize announces the tracks again if the picture's size has changed.
func (d *Driver) followSize(p plugin.Packet) {
	d.t.Helper()
	frame, tracks := p.Frame(), d.tracks
	if tracks == nil {
		tracks = usualTracks[plugin.Picture]
	}
	tracks = slices.Clone(tracks)
	for i := range tracks {
		tracks[i].Width, tracks[i].Height = frame.Width, frame.Height
	}
	if d.tracks == nil || !slices.Equal(tracks, d.tracks) {
		d.SetTracks(tracks)
	}
}

// checkPicture checks that a filter has changed only the planes of the picture
// in, whose data it was given as lent.
func checkPicture(in, out plugin.Packet, lent []byte) error {
	if len(out.Data) != len(lent) || &out.Data[0] != &lent[0] || out.Time != in.Time {
		return errors.New("a picture can only be changed in place, and keeps its time")
	}
	return nil
}
