package content

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	mixed    = "multipart/mixed; boundary=b"
	envelope = "From: <im:a@example.com>\nTo: <im:b@example.com>\nTo: <im:c@example.com>\nDateTime: 2006-05-15T15:02:31-03:00\n"
	plain    = "Content-Type: text/plain\n\n"
)

func parts(list ...string) string { return "--b\n" + strings.Join(list, "\n--b\n") + "\n--b--\n" }

// bodies have a type, a body, and their text or how their refusal begins.
var bodies = [][3]string{
	{"Text/Plain", "\uFEFFGrüß", "Grüß"},
	{"text/plain; charset=ISO-8859-1", "Gr\xfc\xdf", "Grüß"},
	{"text/plain; charset=utf-16", "\xfe\xff\x00h\x00i", "hi"},
	{"text/plain; charset=klingon", "x", "415 the charset"},
	{"text/html", "x", `415 "text/html" is not taken`},
	{"text/plain; =", "x", "400 Content-Type"},
	{typeCPIM, envelope + "\n" + plain + "hi", "hi"},
	{typeCPIM, envelope + plain + "as in 11.4", "as in 11.4"},
	{typeCPIM, envelope + "\nContent-Type: message/cpim\n\n" + envelope + "\n" + plain + "nested", "nested"},
	{typeCPIM, envelope + "NS: x <urn:ietf:params:cpim-headers:>\nNS: y <mid:y>\ny.From: 1\nRequire: x.Subject,cc\n\n" + plain + "hi", "hi"},
	{typeCPIM, envelope + "NS: y <mid:y>\nRequire: y.Subject\n\n" + plain + "hi", `415 the message requires "y.Subject"`},
	{typeCPIM, envelope + envelope + "\n" + plain + "hi", "400 message/cpim is malformed: From is there twice"},
	{typeCPIM, envelope + "\nContent-Type: application/im-iscomposing+xml\n\n<x/>", "415"},
	{typeCPIM, "hello", "400"},
	{typeCPIM, strings.Repeat(envelope+"\nContent-Type: message/cpim\n\n", 20), "413"},
	{mixed, parts("\none", "Content-Type: image/png\n\nx", "Content-Transfer-Encoding: base64\n\ndHdv", "Content-Transfer-Encoding: Quoted-Printable\n\n=C3=BC"), "one\ntwo\nü"},
	{"multipart/alternative;boundary=b", parts(plain+"poor", plain+"better", "Content-Type: text/html\n\nbest"), "better"},
	{mixed, parts("Content-Type: image/png\n\nx"), "415 no part"},
	{mixed, "--b\n\ncut off", "400"},
	{typeMixed, parts("\nx"), "400"},
	{mixed, parts(strings.Split(strings.Repeat("\nx,", 100), ",")...), "413"},
}

func message(c [3]string) msrp.Message {
	return msrp.Message{Type: c[0], Body: []byte(strings.ReplaceAll(c[1], "\n", "\r\n"))}
}

func TestTextIsFoundInEachKindOfBodyOrTheRefusalSaysWhy(t *testing.T) {
	for _, c := range bodies {
		if got, err := Text(message(c)); err == nil && got != c[2] || err != nil && !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("%s %.80q gives %q and %v, want %q", c[0], c[1], got, err, c[2])
		}
	}
}

func TestOnlyTypesThatThePeerHasSignalledAreWritten(t *testing.T) {
	for _, c := range [][3]string{
		{"text/plain message/cpim", "", typeText}, {"*", "", typeText}, {"text/*", "", typeText},
		{"message/cpim text/plain", "", typeCPIM}, {"image/png message/*", "text/plain", typeCPIM},
		{"multipart/mixed", "*", typeMixed}, {"multipart/alternative", "text/plain", typeAlternative},
		{"message/cpim", "text/html", ""}, {"image/png", "text/plain", ""},
	} {
		w, err := NewWriter(sdp.Media{Accept: strings.Fields(c[0]), Wrapped: strings.Fields(c[1])}, "", "")
		if (err != nil) != (c[2] == "") {
			t.Errorf("%q: %v", c, err)
		} else if err == nil {
			m := w.Messages("Grüß", time.Now())[0]
			if text, err := Text(m); !strings.HasPrefix(m.Type, c[2]) || text != "Grüß" || !strings.Contains(m.Type+string(m.Body), "charset=UTF-8") {
				t.Errorf("%q gives %s %q: %v", c, m.Type, m.Body, err)
			}
		}
	}
}

func TestCPIMHasFromToAndDateTimeAndNoFieldOfAPeers(t *testing.T) {
	w, _ := NewWriter(sdp.Media{Accept: sdp.Types{typeCPIM, typeText}}, "sip:live@a", "sip:b>\r\nX: y")
	const want = "From: <sip:live@a>\r\nTo: <im:anonymous@anonymous.invalid>\r\nDateTime: 1970-01-01T00:00:01.000Z\r\n\r\nContent-Type: text/plain\r\n\r\nhi"
	if got := w.Messages("hi", time.Unix(1, 0))[0].Body; string(got) != want {
		t.Errorf("%q", got)
	}
}

func TestTextIsCutToThePeersMaxSize(t *testing.T) {
	const text = "one two three 日本語の字幕です 🙂🙂 end"
	for size := minRoom; size < 250; size++ {
		w, err := NewWriter(sdp.Media{Accept: sdp.Types{typeCPIM, typeText}, MaxSize: size}, "", "")
		if err != nil {
			t.Fatal(err)
		}
		var pieces []string
		for _, m := range w.Messages(text, time.Now()) {
			piece, err := Text(m)
			if pieces = append(pieces, piece); err != nil || len(m.Body) > size || !utf8.ValidString(piece) {
				t.Fatalf("%q for a max-size of %d: %v", m.Body, size, err)
			}
		}
		if strings.ReplaceAll(strings.Join(pieces, ""), " ", "") != strings.ReplaceAll(text, " ", "") || size == 9 && fmt.Sprint(pieces[:2]) != "[one two three]" {
			t.Fatalf("%q for a max-size of %d", pieces, size)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, c := range bodies {
		f.Add(c[0], message(c).Body)
	}
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		if _, err := Text(msrp.Message{Type: contentType, Body: body}); err != nil && (!errors.As(err, new(msrp.Status)) || strings.ContainsAny(err.Error(), "\r\n")) {
			t.Fatalf("%q can't be a response", err)
		}
	})
}
