package plugins

import (
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

var le = binary.LittleEndian

const abiVersion = 1

// Stage is the place in a point's pipeline where a plugin runs.
type Stage uint8

// The stages, by their numbers in the ABI.
const (
	Source  Stage = 1 + iota // the source's frames, before any output gets them
	PCM                      // the transcoder's decoded audio
	Output                   // the transcoder's H.264 and encoded audio
	Text                     // caption cues
	Picture                  // the transcoder's decoded video; see [Set.FilterFrame]

	lastStage = Picture
)

// stages lists each stage before those that it feeds. All can emit cues into Text.
var stages = [...]Stage{Source, Picture, PCM, Output, Text}

func (s Stage) String() string {
	if s < Source || s > lastStage {
		return "unknown"
	}
	return [...]string{"source", "pcm", "output", "text", "picture"}[s-Source]
}

// hasMetadata reports whether the stage's plugins see the stream's metadata.
func (s Stage) hasMetadata() bool { return s == Source || s == Output }

// delivers returns those of the wanted kinds that a plugin of the stage gets.
func (s Stage) delivers(wanted kinds) kinds {
	// Cues were added to PCM later. A plugin that asks for every kind may be older,
	// and would take them for samples.
	if s == PCM && wanted == allKinds {
		return kindAudio
	}
	return wanted & [...]kinds{
		Source: allKinds, PCM: kindAudio | kindText, Output: kindVideo | kindAudio, Text: kindText, Picture: kindVideo | kindText,
	}[s]
}

// checkKinds returns a warning if a plugin of the stage does not get all the
// kinds that it wants, and otherwise "".
func (s Stage) checkKinds(wanted kinds) string {
	switch missing := wanted &^ s.delivers(wanted); {
	case missing == 0:
		return ""
	case s == PCM && wanted == allKinds:
		return "it asks for every kind of packet, and so gets only audio in the pcm stage; for cues too, ask for audio and text"
	case missing&kindVideo != 0 && s == PCM:
		return fmt.Sprintf("it asks for %v, which the pcm stage never carries; decoded video is in the picture stage", missing)
	default:
		return fmt.Sprintf("it asks for %v, which the %v stage never carries", missing, s)
	}
}

// kinds is a set of track kinds, as the ABI's bit mask.
type kinds uint8

const (
	kindVideo kinds = 1 << iota
	kindAudio
	kindText
	kindData
	allKinds = kindVideo | kindAudio | kindText | kindData
)

func (k kinds) String() string {
	var names []string
	for i, name := range []string{"video", "audio", "text", "data"} {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " and ")
}

func kindOf(k bridge.Kind) kinds {
	switch k {
	case bridge.Video:
		return kindVideo
	case bridge.Audio:
		return kindAudio
	case bridge.Text:
		return kindText
	default:
		return kindData
	}
}

// What on_packet returns.
const (
	verdictPass = iota
	verdictDrop
	verdictChanged
)

const (
	headerSize = 32
	flagKey    = 1
	flagSplice = 2
)

// header is the ABI's packet header, as a guest sees it.
type header struct {
	time, duration    time.Duration
	data, size, track uint32
	kind              kinds
	flags             uint8
}

func (h header) put(b []byte) {
	_ = b[headerSize-1]
	le.PutUint64(b, uint64(h.time))
	le.PutUint64(b[8:], uint64(h.duration))
	le.PutUint32(b[16:], h.data)
	le.PutUint32(b[20:], h.size)
	le.PutUint32(b[24:], h.track)
	le.PutUint32(b[28:], uint32(h.kind)|uint32(h.flags)<<8)
}

func parseHeader(b []byte) header {
	return header{
		time: time.Duration(le.Uint64(b)), duration: time.Duration(le.Uint64(b[8:])),
		data: le.Uint32(b[16:]), size: le.Uint32(b[20:]), track: le.Uint32(b[24:]), kind: kinds(b[28]), flags: b[29],
	}
}

func flagsOf(p *bridge.Packet, kind kinds) (flags uint8) {
	if p.Key || kind != kindVideo {
		flags |= flagKey
	}
	if p.Splice {
		flags |= flagSplice
	}
	return flags
}

func appendTrack(b []byte, t bridge.Track) []byte {
	var r [64]byte
	le.PutUint32(r[:], uint32(t.ID))
	r[4] = uint8(kindOf(t.Kind))
	if t.Encrypted {
		r[5] = 1
	}
	le.PutUint16(r[6:], uint16(t.Channels))
	for i, n := range []int{t.SampleRate, t.Width, t.Height, t.Bitrate} {
		le.PutUint32(r[8+4*i:], uint32(n))
	}
	le.PutUint64(r[24:], uint64(t.FrameDuration))
	// Truncation must not leave half a UTF-8 character.
	copy(r[32:48], strings.ToValidUTF8(t.Codec[:min(len(t.Codec), 16)], ""))
	copy(r[48:], strings.ToValidUTF8(t.Language[:min(len(t.Language), 16)], ""))
	return append(b, r[:]...)
}
