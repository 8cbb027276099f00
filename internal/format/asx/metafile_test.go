package asx

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func utf16(order unicode.Endianness, bom unicode.BOMPolicy, text string) string {
	s, _ := unicode.UTF16(order, bom).NewEncoder().String(text)
	return s
}

const plain = `<asx version="3.0"><entry><ref href="mms://h/Süd"/></entry></asx>`

var files = map[string]string{
	plain:            "[[mms://h/Süd]]",
	"\uFEFF" + plain: "[[mms://h/Süd]]",
	utf16(unicode.LittleEndian, unicode.UseBOM, plain):                                     "[[mms://h/Süd]]",
	utf16(unicode.LittleEndian, unicode.IgnoreBOM, plain):                                  "[[mms://h/Süd]]",
	utf16(unicode.BigEndian, unicode.UseBOM, plain):                                        "[[mms://h/Süd]]",
	strings.Replace(plain, "ü", "\xFC", 1):                                                 "[[mms://h/Süd]]",
	"<ASX><PARAM NAME=\"Encoding\" VALUE=\"windows-1251\"/><ENTRY><REF HREF=\"\xE4\xE0\">": "[[да]]",

	plain + "<!-- \xA9 -->":                               "[[mms://h/Süd]]",
	"\uFEFF[Reference]\n;\xA9\xAE\nRef1=a":                "[[a]]",
	"<asx><title>\xC4\xD6</title><ref href=\"\xDF\xB2\">": "[[ß²]]",

	"\r\n<ASX Version = 3>\r<Title>Q&A <live></Title><Entry><Ref Href = mms://a/x/><REF\nHREF=' b '></ENTRY><entry><ref href=“c”>": "[[mms://a/x b] [c]]",
	`<asx><entry><ref href="a?x=1&copy=2&AMP;y=&#x33;&#52;"/></entry></asx>`:                                                       "[[a?x=1&copy=2&y=34]]",
	`<asx><!-- <entry><ref href="old"/></entry> --><entryref href="more.asx"/><repeat><entry><ref href="a"></repeat>`:              "[[more.asx] [a]] {1 2 -1}",
	`<asx><event name="ad"><entry><ref href="ad"/></entry></event><entry><moreinfo href="page"/><ref href="a"/></entry>`:           "[[a]]",

	"[Reference]\r\nRef1=http://a/x?MSWMExt=.asf\r\nREF2 = http://b:80/x\r\n\x00":                "[[http://a/x?MSWMExt=.asf http://b:80/x]]",
	"; Süd\n\n# moved\n[Reference]\n;Ref1=old\nRef1=http://a/x y#z  ; checked\nRef2=\"b\" # too": "[[http://a/x y#z b]]",
	"ASF mms://a/x\n": "[[mms://a/x]]",
	"mms://a/x y\r\n": "[[mms://a/x y]]",
	"#EXTM3U\n#EXTINF:-1,A\nmms://a\n\nhttp://b\n": "[[mms://a] [http://b]]",

	`<asx><entry><ref href="a"/></entry><entry><ref href="b"/><BASE HREF="mms://own/"/></entry><base href="mms://all/"/>`:          "[[mms://all/+a] [mms://own/+b]]",
	`<asx><entry><starttime value="1:02:03.5"/><ref href=a><duration value=90 /></ref><ref href="b"/><Duration Value="01:00,25"/>`: "[[a@1h2m3.5s/1m30s b@1h2m3.5s/1m0.25s]]",
	`<asx><entry><duration value="5"/><ref href="a"/></entry><entry><ref href="b"/></entry>`:                                       "[[a@0s/5s] [b]]",
	`<asx><entry><ref href="a"/></entry><repeat count=2><entryref href="b"/><entry><ref href="c"/></repeat><repeat><ref href="d">`: "[[a] [b] [c] [d]] {1 3 2}",
	`<asx><entry><ref href="a"/><starttime value="soon"/>`:                                                                         `STARTTIME is "soon"`,
	`<asx><repeat count="twice"><ref href="a"/>`:                                                                                   `COUNT "twice"`,

	"":                                 "neither a stream nor",
	"<html><a href='x'>":               "neither a stream nor",
	"<asx><entry><ref/></entry></asx>": "nothing to play",
	"[Reference]\nRef1=\n":             "nothing to play",
	"<asx>" + strings.Repeat("<ref href=a>", MaxReferences+1): "more than 200",
}

// summary writes each reference as BASE+URL@START/DURATION, without what it lacks.
func summary(list Playlist) string {
	var entries [][]string
	for _, entry := range list.Entries {
		var references []string
		for _, r := range entry {
			text := strings.TrimPrefix(r.Base+"+"+r.URL, "+")
			if r.Start+r.Duration > 0 {
				text += fmt.Sprintf("@%v/%v", r.Start, r.Duration)
			}
			references = append(references, text)
		}
		entries = append(entries, references)
	}
	return strings.TrimSuffix(fmt.Sprint(entries, list.Repeat), " {0 0 0}")
}

func TestSloppyFiles(t *testing.T) {
	for file, want := range files {
		if list, err := Parse([]byte(file)); summary(list) != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%.80q gives %s and %v, want %s", file, summary(list), err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for file := range files {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		list, err := Parse(file)
		if n, r := len(list.Entries), list.Repeat; (err == nil) == (n == 0) || n > MaxReferences || r.From > r.To || r.To > n {
			t.Fatalf("got %s and %v", summary(list), err)
		}
	})
}
