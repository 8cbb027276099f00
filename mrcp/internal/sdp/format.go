package sdp

import (
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

// Choose returns the index of the first usable audio section and its first
// usable format, or -1. A section with port 0 has been refused.
func Choose(sections []Media) (int, media.Format) {
	for i, m := range sections {
		if m.Kind != "audio" || m.Proto != ProtoAudio || m.Port == 0 {
			continue
		}
		codecs := m.Codecs()
		first := slices.IndexFunc(codecs, func(c media.Codec) bool { return c.Name != media.Events })
		if first < 0 {
			continue
		}
		format := media.Format{Audio: codecs[first]}
		for _, c := range codecs {
			// RFC 4733 2.1 gives events the audio's clock rate. Prefer that, but
			// not all peers offer it.
			if c.Name == media.Events && format.Events.Rate != format.Audio.Rate {
				format.Events = c
			}
		}
		return i, format
	}
	return -1, media.Format{}
}

// Codecs returns the formats of m that are supported, in its order.
func (m Media) Codecs() []media.Codec {
	maps := map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}
	for _, a := range m.Attrs {
		if number, encoding, ok := strings.Cut(a.Value, " "); ok && a.Key == "rtpmap" {
			maps[number] = strings.TrimSuffix(strings.TrimSpace(encoding), "/1")
		}
	}
	var codecs []media.Codec
	for _, number := range m.Formats {
		payloadType, err := strconv.ParseUint(number, 10, 7)
		name, clock, _ := strings.Cut(maps[number], "/")
		rate, _ := strconv.Atoi(clock)
		for _, known := range []string{media.PCMU, media.PCMA, media.L16, media.Events} {
			if err == nil && strings.EqualFold(name, known) && (rate == 8000 || rate == 16000) {
				codecs = append(codecs, media.Codec{Type: uint8(payloadType), Name: known, Rate: rate})
			}
		}
	}
	return codecs
}
