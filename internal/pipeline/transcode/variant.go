package transcode

import (
	"cmp"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

// Variant names one of a transcoder's streams. The zero value is the main one.
type Variant struct {
	// Rendition is the name of a config.Rendition, or "" for the main picture.
	Rendition string
	// Audio is "" for the codec that the settings name.
	Audio config.AudioCodec
	// WindowsMedia selects WMV and WMA in ASF. The other fields are then empty.
	WindowsMedia bool
}

// variant is a stream of one video and one audio encoding. The output's mutex guards it.
type variant struct {
	name   Variant
	stream *bridge.Stream
	sink   bridge.Sink // leads to stream
	// video is ownVideo, or its substitute while that is not being made.
	video, ownVideo, audio *encoding
	// header is nil unless the variant is ASF.
	header *steadyHeader

	onAir    bool
	needsKey bool
	// latest is the greatest time of each track so far.
	latest map[bridge.Kind]time.Duration
}

func newVariant(name Variant, stream *bridge.Stream, sink bridge.Sink, video, audio *encoding) *variant {
	if !name.WindowsMedia {
		stream.KeepHistory() // the first HLS viewer gets a whole playlist from it
	}
	return &variant{name: name, stream: stream, sink: sink, video: video, ownVideo: video, audio: audio, latest: make(map[bridge.Kind]time.Duration)}
}

// refresh gives the stream the format that the encodings have now. It puts the variant on
// the air once both of them run, and takes it off when one stops.
func (v *variant) refresh(title string) {
	if !v.video.running || !v.audio.running {
		if v.onAir {
			v.end()
		}
		return
	}
	format := &bridge.Format{Title: title, Partial: v.video.awaited || v.audio.awaited}
	for _, e := range []*encoding{v.video, v.audio} {
		if e.present {
			format.Tracks = append(format.Tracks, e.track)
		}
	}
	if v.header != nil {
		if format = v.header.next(format); format == nil {
			return
		}
	}
	v.sink.SetFormat(format)
	if !v.onAir {
		v.onAir, v.needsKey = true, true
		v.catchUp()
	}
}

// catchUp publishes what the encodings have kept, so that a new variant starts at once.
func (v *variant) catchUp() {
	video, audio := v.video.recent.packets, v.audio.recent.packets
	if len(video) > 0 {
		first, _ := slices.BinarySearchFunc(audio, video[0].Time-playerBuffer, func(p *bridge.Packet, at time.Duration) int { return cmp.Compare(p.Time, at) })
		audio = audio[first:]
	}
	for len(video)+len(audio) > 0 {
		if len(audio) == 0 || len(video) > 0 && video[0].Time <= audio[0].Time {
			v.publish(bridge.Video, video[0])
			video = video[1:]
		} else {
			v.publish(bridge.Audio, audio[0])
			audio = audio[1:]
		}
	}
}

// has reports whether a track has reached a time.
func (v *variant) has(kind bridge.Kind, at time.Duration) bool {
	latest, begun := v.latest[kind]
	return begun && at <= latest
}

// publish sends a copy of a packet, since a stream and its filters change what they get.
func (v *variant) publish(kind bridge.Kind, p *bridge.Packet) {
	stale := v.has(kind, p.Time)
	switch {
	case !v.onAir:
		return
	case kind == bridge.Audio && stale: // A new encoder's priming samples overlap the old one's audio.
		return
	case kind == bridge.Video && v.needsKey:
		if !p.Key || stale {
			return
		}
		v.needsKey = false
	}
	if !stale {
		v.latest[kind] = p.Time
	}
	v.sink.Publish(&bridge.Packet{Track: p.Track, Time: p.Time, Key: p.Key, Data: p.Data})
}

func (v *variant) end() {
	v.onAir = false
	clear(v.latest)
	if v.header != nil {
		v.header.reset()
	}
	v.sink.End()
}
