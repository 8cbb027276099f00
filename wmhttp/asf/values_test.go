package asf_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAttributesPrintByTheirType(t *testing.T) {
	for want, a := range map[string]asf.Attribute{
		"hé":                                   {Type: asf.TextValue, Value: unhex("6800 E900 0000")},
		"true":                                 {Type: asf.BoolValue, Value: unhex("0100")},
		"258":                                  {Type: asf.Uint32Value, Value: unhex("02010000")},
		"(3 bytes)":                            {Type: asf.BytesValue, Value: unhex("010203")},
		"(9 bytes)":                            {Type: asf.Uint64Value, Value: make([]byte, 9)},
		"75B22630-668E-11CF-A6D9-00AA0062CE6C": {Type: asf.GUIDValue, Value: idHeader},
	} {
		equal(t, "value", a.String(), want)
	}
}

func TestPixelAspectOfTheStreamBeatsThatOfTheFile(t *testing.T) {
	h := newHeader(512)
	_, _, ok := h.PixelAspect(h.Stream(2))
	equal(t, "found with no metadata", ok, false)
	h.Attributes = []asf.Attribute{
		{Stream: 2, Name: "AspectRatioX", Type: asf.Uint32Value, Value: unhex("28000000")},
		{Name: "AspectRatioX", Type: asf.Uint32Value, Value: unhex("01000000")},
		{Name: "AspectRatioY", Type: asf.Uint32Value, Value: unhex("21000000")},
	}
	x, y, _ := h.PixelAspect(h.Stream(2))
	equal(t, "aspect", [2]int{x, y}, [2]int{40, 33})
}

func TestCodecsAreNamedOrDescribed(t *testing.T) {
	video := func(fourCC string) asf.Stream {
		return asf.Stream{Type: asf.VideoMedia, TypeData: asf.VideoFormat{FourCC: [4]byte([]byte(fourCC))}.TypeData()}
	}
	audio := func(f asf.AudioFormat) asf.Stream { return asf.Stream{Type: asf.AudioMedia, TypeData: f.TypeData()} }
	extensible := append(unhex("1800 03000000 0100"), make([]byte, 14)...)
	for want, s := range map[string]asf.Stream{
		"mpeg4":                           video("mp4s"),
		"mpeg2video":                      video("DVR "),
		`fourcc "A\nBC"`:                  video("A\nBC"),
		"pcm_s24le":                       audio(asf.AudioFormat{Tag: 0xFFFE, BitsPerSample: 24, CodecData: extensible}),
		"format tag 0x1234":               audio(asf.AudioFormat{Tag: 0x1234}),
		"script":                          {Type: asf.CommandMedia},
		"type " + asf.VideoMedia.String(): {Type: asf.VideoMedia, TypeData: []byte("short")},
	} {
		equal(t, "codec", s.Codec(), want)
	}
}

func TestExtensionIsFoundBehindOneOfVariableSize(t *testing.T) {
	s := asf.Stream{Extended: &asf.ExtendedStream{Extensions: []asf.ExtensionSystem{
		{ID: asf.ExtensionContentType, Size: asf.VariableSize}, {ID: asf.ExtensionSampleDuration, Size: 2},
	}}}
	value, _ := s.Extension([]byte("\x03\x00abcde"), asf.ExtensionSampleDuration)
	equal(t, "value", string(value), "de")
	_, ok := s.Extension([]byte("\x03\x00abcd"), asf.ExtensionSampleDuration)
	equal(t, "found though cut off", ok, false)
	_, ok = s.Extension([]byte("\x03\x00abcde"), asf.ExtensionPixelAspectRatio)
	equal(t, "found though undeclared", ok, false)
}

func TestAnyScriptCommandSurvivesARoundTrip(t *testing.T) {
	text := rapid.StringMatching(`[^\x00]*`)
	rapid.Check(t, func(t *rapid.T) {
		want := asf.ScriptCommand{Time: ms, Type: text.Draw(t, "type"), Text: text.Draw(t, "text")}
		got, err := asf.ParseScriptCommand(want.Frame(3))
		check(t, err)
		equal(t, "command", got, want)
	})
}

func TestScriptCommandNeedsOneTerminatorOrTwo(t *testing.T) {
	for _, data := range []string{"4100 0000 4200", "4100 0000 0000 4200 0000"} {
		got, err := asf.ParseScriptCommand(asf.Frame{Data: unhex(data)})
		check(t, err)
		equal(t, data, got, asf.ScriptCommand{Type: "A", Text: "B"})
	}
	_, err := asf.ParseScriptCommand(asf.Frame{Data: unhex("4100 00")})
	wantError(t, err, "has no end")
}
