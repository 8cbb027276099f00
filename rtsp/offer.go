package rtsp

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/avc"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	payloadPCMU  = 0
	payloadPCMA  = 8
	payloadVideo = 96
	payloadAudio = 97

	// RFC 3640 3.3.6: the AU header of AAC-hbr.
	aacSizeBits  = 13
	aacIndexBits = 3

	maxTitleLength = 200
)

var trackControl = regexp.MustCompile(`(?m)^a=control:trackID=\d+`)

// offer is a stream as it is described to a player.
type offer struct {
	point   string
	variant Variant
	stream  *bridge.Stream // nil for a clip
	clip    Clip
	tracks  []bridge.Track // in the order of the medias
	sdp     *description.Session
	muxer   *tsMuxer // nil unless the tracks are bundled
	// taken means that a session owns the offer, and will close it.
	taken bool
}

func newOffer(point string, stream *bridge.Stream) (*offer, error) {
	f, _ := stream.Format()
	if f == nil {
		return nil, bridge.ErrOffAir
	}
	return (&offer{point: point, stream: stream}).describe(f)
}

// describe fills in o for the tracks of f, and returns it.
func (o *offer) describe(f *bridge.Format) (*offer, error) {
	o.sdp = &description.Session{Title: inbound.Printable(f.Title, maxTitleLength)}
	for _, track := range f.Tracks {
		rtpFormat, err := formatOf(track)
		if err != nil {
			return nil, err
		}
		if rtpFormat == nil || slices.ContainsFunc(o.tracks, func(t bridge.Track) bool { return t.Kind == track.Kind }) {
			continue
		}
		o.sdp.Medias = append(o.sdp.Medias, &description.Media{
			Type: description.MediaType(track.Kind), Control: fmt.Sprintf("trackID=%d", len(o.tracks)), Formats: []format.Format{rtpFormat},
		})
		o.tracks = append(o.tracks, track)
	}
	if len(o.tracks) == 0 {
		return nil, errors.New("the stream has no track that RTSP can carry")
	}
	return o, nil
}

// marshal returns the SDP. It says that the tracks are controlled together (RFC 2326
// C.3), and how long a clip is (C.1.5). Each track's URL ends with query, if there is one.
func (o *offer) marshal(query string) ([]byte, error) {
	attributes := "\r\na=control:*"
	if o.clip != nil {
		attributes += "\r\na=range:" + nptRange(0, o.clip.Duration())
	}
	b, err := o.sdp.Marshal(false)
	if query != "" {
		b = trackControl.ReplaceAllFunc(b, func(line []byte) []byte { return slices.Concat(line, []byte("?"+query)) })
	}
	return bytes.Replace(b, []byte("\r\nm="), []byte(attributes+"\r\nm="), 1), err
}

// drop closes an offer, which may be nil, unless a session owns it.
func (o *offer) drop() {
	if o != nil && o.clip != nil && !o.taken {
		o.clip.Close()
	}
}

// formatOf returns nil for a codec that is not carried.
func formatOf(track bridge.Track) (format.Format, error) {
	switch track.Codec {
	case "h264":
		f := &format.H264{PayloadTyp: payloadVideo, PacketizationMode: 1}
		f.SPS, f.PPS = avc.SPSAndPPS(track.Config)
		return f, nil
	case "aac":
		var config mpeg4audio.AudioSpecificConfig
		if err := config.Unmarshal(track.Config); err != nil {
			return nil, fmt.Errorf("the AAC configuration is invalid: %w", err)
		}
		return &format.MPEG4Audio{
			PayloadTyp: payloadAudio, Config: &config, SizeLength: aacSizeBits, IndexLength: aacIndexBits, IndexDeltaLength: aacIndexBits,
		}, nil
	case "opus":
		return &format.Opus{PayloadTyp: payloadAudio, ChannelCount: track.Channels}, nil
	case "pcm_mulaw":
		return &format.G711{PayloadTyp: payloadPCMU, MULaw: true, SampleRate: 8000, ChannelCount: 1}, nil
	case "pcm_alaw":
		return &format.G711{PayloadTyp: payloadPCMA, SampleRate: 8000, ChannelCount: 1}, nil
	}
	return nil, nil
}
