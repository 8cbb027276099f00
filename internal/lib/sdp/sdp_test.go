package sdp

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	pion "github.com/pion/sdp/v3"
)

const offer = "v=0\r\no=alice 28 29 IN IP4 alice.example\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=3 4\r\na=recvonly\r\n" +
	"m=audio 4000/2 RTP/AVP 0 96\r\na=rtpmap:96 L16/8000\r\n" +
	"m=message 7394 TCP/MSRP *\r\nc=IN IP6 2001:db8::1\r\na=path:msrp://a:9/y;tcp\r\n"

func TestMediaAreReadAsPionReadsThem(t *testing.T) {
	var theirs pion.SessionDescription
	if err := theirs.UnmarshalString(offer); err != nil {
		t.Fatal(err)
	}
	want := &Description{Origin: "alice 28 IN IP4 alice.example", Version: theirs.Origin.SessionVersion, Timing: "3 4", Attrs: []Attr{{Key: "recvonly"}}}
	for i, m := range theirs.MediaDescriptions {
		name := m.MediaName
		want.Media = append(want.Media, Media{
			Kind: name.Media, Proto: strings.Join(name.Protos, "/"), Port: uint16(name.Port.Value), Formats: name.Formats,
			Host: []string{"192.0.2.1", "2001:db8::1"}[i], Attrs: []Attr{Attr(m.Attributes[0])},
		})
	}
	for _, ending := range []string{"\r\n", "\n", "\r", " \n\n "} {
		if got, err := Parse(strings.ReplaceAll(offer, "\r\n", ending)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("with lines that end in %q: got %+v (%v), want %+v", ending, got, err, want)
		}
	}
}

func TestUnknownMediaAndMissingLinesAreAccepted(t *testing.T) {
	d, err := Parse("o=short\nt=soon\nc=IN\nm=image 5 udptl t38\nm=application 9 TCP/MRCPv2\nhello")
	if got := fmt.Sprint(d, err); got != "&{ 0  [] [{image udptl 5 [t38]  []} {application TCP/MRCPv2 9 []  []}]} <nil>" {
		t.Error(got)
	}
}

func TestAMalformedMediaLineIsRefused(t *testing.T) {
	for _, value := range []string{"", "audio 5", "audio x RTP/AVP 0", "audio 65536 RTP/AVP 0", "audio -1 RTP/AVP 0", "audio 5 RTP/AVP \x00"} {
		if _, err := Parse("m=" + value); err == nil || !strings.Contains(err.Error(), "bad media line") {
			t.Errorf("%q gives %v", value, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(offer)
	f.Fuzz(func(t *testing.T, text string) {
		d, err := Parse(text)
		if err != nil {
			return
		}
		if len(d.Media) > maxMedia {
			t.Fatalf("it has %d media", len(d.Media))
		}
		// An answer repeats these fields, so they must make one line that reads the same.
		for _, m := range d.Media {
			again, err := Parse(fmt.Sprintf("m=%s 0 %s", m.Kind, strings.Join(append([]string{m.Proto}, m.Formats...), " ")))
			if err != nil || len(again.Media) != 1 || again.Media[0].Kind != m.Kind || again.Media[0].Proto != m.Proto || !slices.Equal(again.Media[0].Formats, m.Formats) {
				t.Fatalf("%+v is read back as %+v (%v)", m, again, err)
			}
		}
	})
}
