package asf_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Object IDs in wire order, from section 10 of the specification.
var (
	idHeader          = unhex("3026B275 8E66 CF11 A6D9 00AA0062CE6C")
	idExtension       = unhex("B503BF5F 2EA9 CF11 8EE3 00C00C205365")
	idExtendedContent = unhex("40A4D0D2 07E3 D211 97F0 00A0C95EA850")
	idMarker          = unhex("01CD87F4 51A9 CF11 8EE6 00C00C205365")
	idSimpleIndex     = unhex("90080033 B1E5 CF11 89F4 00A0C90349CB")
)

func object(id []byte, body ...[]byte) []byte {
	b := slices.Concat(body...)
	return slices.Concat(id, le.AppendUint64(nil, uint64(24+len(b))), b)
}

func headerOf(objects ...[]byte) []byte {
	return object(idHeader, unhex("00000000 0102"), slices.Concat(objects...))
}

func extensionOf(objects ...[]byte) []byte {
	return object(idExtension, make([]byte, 22), slices.Concat(objects...))
}

// parts returns the File Properties and Stream Properties Objects of h.
func parts(t *testing.T, h *asf.Header) (file, audio, video []byte) {
	var objects [][]byte
	for b := marshal(t, h)[30:]; len(objects) < 4; b = b[le.Uint64(b[16:]):] {
		objects = append(objects, b[:le.Uint64(b[16:])])
	}
	return objects[0], objects[2], objects[3]
}

func drawHeader(t *rapid.T) *asf.Header {
	text := rapid.StringMatching(`[ -~\pL😀]{0,12}`)
	blob := rapid.SliceOfN(rapid.Byte(), 1, 20)
	h := newHeader(rapid.IntRange(24, asf.MaxPacketSize).Draw(t, "packet size"))
	h.File.Packets, h.DataSize = rapid.Uint64().Draw(t, "packets"), rapid.Uint64().Draw(t, "data size")
	h.File.Seekable, h.File.PlayDuration = rapid.Bool().Draw(t, "seekable"), time.Duration(rapid.Uint32().Draw(t, "duration"))*100
	h.Content = asf.Content{Title: text.Draw(t, "title"), Rating: text.Draw(t, "rating")}
	h.Languages = rapid.SliceOfN(text, 1, 3).Draw(t, "languages")
	h.Exclusions = []asf.Exclusion{
		{Type: asf.ExcludeByBitrate, Streams: []uint16{1, 2}}, {Type: asf.ExcludeByLanguage, Streams: []uint16{2, 1}, Advanced: true},
	}
	for place := range asf.InLibrary + 1 {
		h.Attributes = append(h.Attributes, asf.Attribute{
			Place: place, Stream: uint16(place), Name: text.Draw(t, "name"), Type: asf.BytesValue, Value: blob.Draw(t, "value"),
		})
	}
	for i := range rapid.IntRange(0, 3).Draw(t, "scripts") {
		h.Scripts = append(h.Scripts, asf.ScriptCommand{Time: time.Duration(i) * ms, Type: text.Draw(t, "type"), Text: text.Draw(t, "text")})
	}
	h.Other = []asf.Object{{ID: asf.GUID{1}, Data: blob.Draw(t, "object")}, {ID: asf.GUID{2}}}
	h.OtherExtended = []asf.Object{{ID: asf.GUID{3}, Data: blob.Draw(t, "extended object")}}
	for i := range h.Streams {
		s := &h.Streams[i]
		s.Number += uint8(i * rapid.IntRange(0, 125).Draw(t, "gap"))
		s.Hidden, s.Encrypted, s.Bitrate = rapid.Bool().Draw(t, "hidden"), rapid.Bool().Draw(t, "encrypted"), rapid.Uint32().Draw(t, "bitrate")
		if rapid.Bool().Draw(t, "extended") {
			s.Extended = &asf.ExtendedStream{
				End: time.Minute, Bucket: asf.LeakyBucket{Bitrate: 1, Size: 2, Fullness: 3}, MaxFrameSize: 4, Flags: 5, Language: 6, FrameDuration: 40 * ms,
				Names:      []asf.StreamName{{Language: 1, Name: text.Draw(t, "stream name")}},
				Extensions: []asf.ExtensionSystem{{ID: asf.ExtensionSampleDuration, Size: 2, Info: blob.Draw(t, "info")}},
			}
		}
	}
	return h
}

func TestAnyHeaderSurvivesARoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := drawHeader(t)
		b := marshal(t, h)
		got := parse(t, b)
		clear(b) // the result must not share it
		sameHeader(t, got, h)
	})
}

func TestCutOffHeaderIsRefused(t *testing.T) {
	b := marshal(t, newHeader(512))
	for n := range len(b) - 50 {
		if _, err := asf.ParseHeader(b[:n]); err == nil {
			t.Fatalf("the first %d bytes were taken for a header", n)
		}
	}
}

func TestBadHeaderGetsAClearError(t *testing.T) {
	file, audio, _ := parts(t, newHeader(512))
	slow := newHeader(512)
	slow.File.Preroll = 2 * time.Hour
	unnumbered := newHeader(512)
	unnumbered.Streams[0].Number = 0
	for want, b := range map[string][]byte{
		"not an ASF":                    []byte("<html>this is no video at all</html>"),
		"the limit is 16777216":         le.AppendUint64(slices.Clone(idHeader), 1<<32+100),
		"only 29 bytes":                 le.AppendUint64(slices.Clone(idHeader), 29),
		"no File Properties":            headerOf(audio),
		"declares no stream":            headerOf(file),
		"declared twice":                headerOf(file, audio, audio),
		"the number 0":                  marshal(t, unnumbered),
		"claims 4294967320 bytes":       headerOf(file, audio, le.AppendUint64(slices.Clone(idMarker), 1<<32+24)),
		"File Properties Object is cut": headerOf(object(file[:16], file[24:60]), audio),
		"Stream Properties Object is":   headerOf(file, object(audio[:16], audio[24:80])),
		"packet size is 0":              marshal(t, newHeader(0)),
		"packet size is 1048577":        marshal(t, newHeader(asf.MaxPacketSize+1)),
		"the preroll is 2h":             marshal(t, slow),
		"not followed by a Data Object": append(headerOf(file, audio), make([]byte, 50)...),
	} {
		_, err := asf.ParseHeader(b)
		wantError(t, err, want)
	}
	_, err := asf.ParseHeader(nil)
	equal(t, "is ErrNotASF", errors.Is(err, asf.ErrNotASF), true)
}

func TestHeaderThatTheFormatCannotHoldIsRefused(t *testing.T) {
	h := newHeader(512)
	h.Content.Title = strings.Repeat("x", 40000)
	_, err := h.MarshalBinary()
	wantError(t, err, "the format allows 65535")
}

func TestStreamMayBeDeclaredDirectlyInTheExtension(t *testing.T) {
	file, audio, video := parts(t, newHeader(512))
	h := parse(t, headerOf(file, audio, extensionOf(video)))
	equal(t, "streams", len(h.Streams), 2)
	equal(t, "hidden", h.Stream(2).Hidden, true)
}

func TestStreamDeclaredInBothPlacesStaysVisibleToOldPlayers(t *testing.T) {
	file, audio, _ := parts(t, newHeader(512))
	for _, b := range [][]byte{headerOf(file, extensionOf(audio), audio), headerOf(file, audio, extensionOf(audio))} {
		h := parse(t, b)
		equal(t, "streams", len(h.Streams), 1)
		equal(t, "hidden", h.Streams[0].Hidden, false)
	}
}

func TestDamagedMetadataIsKeptAsItIs(t *testing.T) {
	file, audio, _ := parts(t, newHeader(512))
	damaged := object(idExtendedContent, unhex("0500 FFFF"))
	h := parse(t, headerOf(file, audio, damaged))
	equal(t, "attributes", len(h.Attributes), 0)
	equal(t, "written again", bytes.Contains(marshal(t, h), damaged), true)
}

func TestOnlyTheFirstObjectOfAttributesIsRead(t *testing.T) {
	file, audio, _ := parts(t, newHeader(512))
	full := object(idExtendedContent, unhex("FFFF"), make([]byte, 6*0xFFFF))
	h := parse(t, headerOf(file, audio, full, bytes.Repeat(object(idExtendedContent, unhex("0000")), 1000)))
	equal(t, "attributes", len(h.Attributes), 0xFFFF)
	equal(t, "other objects", len(h.Other), 1000)
}

func TestBroadcastHeaderHasNoEndAndLeavesTheOriginalAlone(t *testing.T) {
	file := func() *asf.Header {
		h := newHeader(512)
		h.File = asf.FileProperties{PacketSize: 512, Seekable: true, Size: 9, Packets: 9, PlayDuration: time.Hour, SendDuration: time.Hour}
		h.Streams[0].Extended = &asf.ExtendedStream{Start: time.Second, End: time.Hour, Flags: 2}
		h.Other = []asf.Object{{ID: asf.GUID(idMarker)}, {ID: asf.GUID{1}}}
		return h
	}
	want := newHeader(512)
	want.File.Preroll, want.DataSize = 0, 50
	want.Streams[0].Extended, want.Other = &asf.ExtendedStream{Flags: 2}, []asf.Object{{ID: asf.GUID{1}}}
	h := file()
	sameHeader(t, h.AsBroadcast(), want)
	sameHeader(t, h, file())
}
