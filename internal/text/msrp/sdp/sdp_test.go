package sdp

import (
	"fmt"
	"strings"
	"testing"

	pion "github.com/pion/sdp/v3"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

const (
	maxSize  = 16 << 10
	preamble = "v=0\no=alice 28 29 IN IP4 alice.example\ns= -\nc=IN IP4 alice.example\nt=3 4\n"
	line     = "m=message 7394 TCP/MSRP *\na=accept-types:text/plain\na=path:msrp://alice.example:7394/2s93i;tcp\n"
)

func choose(text string) (*Description, Choice, error) {
	d, err := Parse(text)
	if err != nil {
		return nil, Choice{}, err
	}
	c, err := d.Choose(0, func(Choice) error { return nil })
	return d, c, err
}

func ours(host string) Media {
	return Media{Path: msrp.Path{{TLS: true, Host: host, Port: 2855, Session: "s", Transport: "tcp"}}, Accept: Types{"text/plain"}, Direction: Direction{Send: true}}
}

func TestAnOfferIsReadWithItsRelaysTypesAndDirection(t *testing.T) {
	_, c, err := choose(preamble + "a=recvonly\nm=audio 5 RTP/AVP 0\na=inactive\nm=message 0 TCP/MSRP *\nm=message 9 TCP/MSRP *\n" +
		"a=accept-types:Message/CPIM image/*;a=\"b c\"\na=accept-wrapped-types:*\na=max-size:500\na=path:msrp://r:1/x;tcp msrp://a:9/y;tcp\n")
	if got := fmt.Sprint(c.Index, c.Path, c.Accept, c.Wrapped, c.MaxSize, c.Direction, err); got != "2 msrp://r:1/x;tcp msrp://a:9/y;tcp [message/cpim image/*] [*] 500 recvonly <nil>" {
		t.Error(got)
	}
	if !c.Accept.Has("IMAGE/png; x=y") || c.Accept.Has("text/plain") || !c.Wrapped.Has("text/plain") {
		t.Error("wildcards or parameters are matched wrongly")
	}
}

func TestABadOfferIsToldWhatItLacks(t *testing.T) {
	for want, change := range map[string][2]string{
		"v=0": {"v=0", "hello"}, "no MSRP media": {"7394 TCP", "0 TCP"}, "bad media line": {"7394 TCP", "x TCP"}, "7394 TCP/MSRP\"": {" *", ""}, "must be TCP/MSRP": {"TCP/", "TCP/WS/"},
		"a=path: it is empty": {"a=path", "a=x"}, "needs a port": {":7394/", "/"}, "must be tcp": {";tcp", ";ws"}, "does not go with": {"msrp:", "msrps:"},
		"accept-types is required": {"a=accept", "a=x"}, "max-size": {"a=path", "a=max-size:big\na=path"},
		"over 16 media": {line, strings.Repeat(line, 17)}, "16 KiB": {"s= -", strings.Repeat("s", maxSize)},
	} {
		if _, _, err := choose(strings.Replace(preamble+line, change[0], change[1], 1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, and got %v", want, err)
		}
	}
}

func TestAnAnswerHasALineForEachOfTheOffersAndPionReadsIt(t *testing.T) {
	offer, c, _ := choose(preamble + "m=audio 5 RTP/AVP 0 8\n" + line + line)
	answer := new(Author).Answer(offer, c.Index, ours("2001:db8::1"))
	const want = "s=-\nc=IN IP6 2001:db8::1\nt=3 4\nm=audio 0 RTP/AVP 0 8\nm=message 2855 TCP/TLS/MSRP *\na=accept-types:text/plain\n" +
		"a=max-size:1048576\na=path:msrps://[2001:db8::1]:2855/s;tcp\na=sendonly\nm=message 0 TCP/MSRP *\n"
	if err := new(pion.SessionDescription).UnmarshalString(answer); err != nil || !strings.HasSuffix(answer, strings.ReplaceAll(want, "\n", "\r\n")) {
		t.Errorf("%v in:\n%s", err, answer)
	}
}

func TestTheOriginChangesOnlyInItsVersionAndOnlyWithTheRest(t *testing.T) {
	var a Author
	first, again := a.Offer(ours("a")), a.Offer(ours("a"))
	old, _ := Parse(first)
	changed, _ := Parse(a.Offer(ours("b")))
	if first != again || changed.Origin != old.Origin || changed.Version != old.Version+1 {
		t.Errorf("%s\n%s\n%s", first, again, a.Latest())
	}
}

func FuzzOffer(f *testing.F) {
	f.Add(preamble + "m=image 5 udptl t38\n" + line + "a=max-size:5\na=sendonly\n")
	f.Fuzz(func(t *testing.T, text string) {
		if offer, c, err := choose(text); err == nil && len(text) < maxSize/2 {
			answer, chosen, err := choose(new(Author).Answer(offer, c.Index, ours("a")))
			if err != nil || chosen.Index != c.Index || len(answer.sections) != len(offer.sections) {
				t.Fatal(answer, err)
			}
		}
	})
}
