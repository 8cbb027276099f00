package sdp

import (
	"flag"
	"net/netip"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func TestDescriptionsSurviveWritingAndReading(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		addr := netip.MustParseAddr(rapid.SampledFrom([]string{"192.0.2.1", "2001:db8::1"}).Draw(t, "address"))
		port, codecs := rapid.Uint16Min(1).Draw(t, "port"), rapid.Permutation(media.Codecs()).Draw(t, "codecs")
		sections, err := Parse(Marshal(addr, 1, Control(9, Attr{Key: "resource", Value: "speechsynth"}), Audio(port, SendOnly, codecs...)))
		if err != nil {
			t.Fatal(err)
		}
		i, format := Choose(sections)
		m := sections[i]
		if m.Addr != addr || m.Port != port || m.Reverse() != RecvOnly || !slices.Equal(m.Codecs(), codecs) ||
			sections[0].Attr("resource") != "speechsynth" || format.Events.Rate != format.Audio.Rate {
			t.Fatal(sections, format)
		}
	})
}

func TestStereoAndRefusedSoundAreNotChosen(t *testing.T) {
	sections, err := Parse([]byte("m=audio 0 RTP/AVP 0\nm=audio 2 RTP/AVP 96 98\na=rtpmap:96 L16/8000/2\na=rtpmap:98 l16/16000/1\nc=IN IP4 192.0.2.2"))
	if i, format := Choose(sections); err != nil || i != 1 || format.Audio.Type != 98 || !sections[1].Addr.IsValid() {
		t.Fatal(sections, format, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Marshal(netip.IPv6Loopback(), 1, Control(9), Audio(4000, SendRecv, media.Codecs()...)))
	f.Fuzz(func(t *testing.T, b []byte) {
		sections, _ := Parse(b)
		if i, format := Choose(sections); i >= 0 && (format.Audio.Rate%8000 != 0 || format.Audio.Type > 127) {
			t.Fatal(format)
		}
	})
}
