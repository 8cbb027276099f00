// Package mpegts muxes H.264, AAC and Opus into an MPEG transport stream in memory. It
// is the one adapter to mediacommon's writer.
package mpegts

import (
	"bytes"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/substructs"
)

const (
	// PacketSize is the size of every TS packet.
	PacketSize = 188
	// ClockRate is the rate in Hz of the clock that each PTS and DTS counts.
	ClockRate = 90000
	// AnyPID leaves the choice of a track's PID to the muxer.
	AnyPID = 0
)

// NullPacket returns a TS packet that demuxers discard.
func NullPacket() []byte {
	return append([]byte{0x47, 0x1F, 0xFF, 0x10}, make([]byte, PacketSize-4)...)
}

// Track is one elementary stream. It belongs to one Muxer.
type Track struct{ track mpegts.Track }

// H264 returns a video track.
func H264(pid uint16) *Track { return &Track{mpegts.Track{PID: pid, Codec: &codecs.H264{}}} }

// AAC returns an audio track that is carried in ADTS frames.
func AAC(pid uint16, config mpeg4audio.AudioSpecificConfig) *Track {
	return &Track{mpegts.Track{PID: pid, Codec: &codecs.MPEG4Audio{Config: config}}}
}

// Opus returns an audio track.
func Opus(pid uint16, channels int) *Track {
	codec := &codecs.Opus{Desc: &substructs.OpusAudioDescriptor{ChannelConfigCode: uint8(channels)}}
	return &Track{mpegts.Track{PID: pid, Codec: codec}}
}

// Muxer collects TS packets until they are taken. It writes the PAT and the PMT ahead
// of the first frame, and again from time to time.
type Muxer struct {
	writer mpegts.Writer
	out    bytes.Buffer
}

// NewMuxer returns a muxer of one program.
func NewMuxer(tracks ...*Track) (*Muxer, error) {
	m := &Muxer{}
	m.writer.W = &m.out
	for _, t := range tracks {
		m.writer.Tracks = append(m.writer.Tracks, &t.track)
	}
	return m, m.writer.Initialize()
}

// WriteTables writes the PAT and the PMT now.
func (m *Muxer) WriteTables() error {
	_, err := m.writer.WriteTables()
	return err
}

// WriteVideo writes the NAL units of one frame. It writes nothing if there are none.
func (m *Muxer) WriteVideo(t *Track, pts, dts int64, units [][]byte) error {
	if len(units) == 0 {
		return nil
	}
	return m.writer.WriteH264(&t.track, pts, dts, units)
}

// WriteAudio writes consecutive frames as one PES packet, with the PTS of the first. It
// writes nothing if there are none.
func (m *Muxer) WriteAudio(t *Track, pts int64, frames [][]byte) error {
	if len(frames) == 0 {
		return nil
	}
	if _, opus := t.track.Codec.(*codecs.Opus); opus {
		return m.writer.WriteOpus(&t.track, pts, frames)
	}
	return m.writer.WriteMPEG4Audio(&t.track, pts, frames)
}

// Take returns the packets that were written since the last Take. They are valid until
// the next write.
func (m *Muxer) Take() []byte {
	defer m.out.Reset()
	return m.out.Bytes()
}
