package safeurl

import (
	"net/url"
	"strings"
	"testing"
)

var urls = map[string]string{
	"mms://me:s@cret@host:80/a@b?key=secret": "mms://host:80/a@b",
	"rtsp://host/media?key=secret":           "rtsp://host/media",
	"HTTP://[::1]/a%2Fb#secret":              "HTTP://[::1]/a%2Fb",
	"//me:secret@host/a":                     "//host/a",
	"http://me:se/cret@host/a?key=secret":    "http://host/a",
	"http://me:se?cret@host/a":               "http://",
	"http://me:secret@bad host/a":            "http://bad host/a",
	"me:secret@host":                         "host",
	"sip:mrcp@host:8060":                     "sip:mrcp@host:8060",
	"sip:me:s@cret@host;transport=tcp":       "sip:host;transport=tcp",
	"a?next=http://secret":                   "a",
	"a?mail=me@host&key=secret":              "a",
	"http://me:s@ecr#et@127.0.0.1:8081/a":    "http://",
	"http://me:s@ecr/et@host/a":              "http://host/a",
	"http://me:12/secret@host/a":             "http://host/a",
	"http://m#e:secret@host/a":               "http://",
	"builtin":                                "builtin",
}

func TestURLShowsNoSecret(t *testing.T) {
	for s, want := range urls {
		if got := URL(s); got != want {
			t.Errorf("%s is shown as %s, want %s", s, got, want)
		}
	}
}

func FuzzURL(f *testing.F) {
	for s := range urls {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		got := URL(s)
		if u, err := url.Parse(got); err == nil && u.User != nil || strings.ContainsAny(got, "?#") {
			t.Fatalf("%q is shown as %q", s, got)
		}
	})
}
