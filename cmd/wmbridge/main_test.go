package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestNoCommandShowsOrLooksUpAPartOfAPassword(t *testing.T) {
	clip := testkit.WriteFile(t, "a.wmv", demo.Clip)
	// Each misread host is loopback, so that not even a failure connects elsewhere.
	for _, login := range []string{"enc:zq@127.0.0.1:1#zq", "enc:zq@127.0.0.1:1/zq", "127.0.0.1:1#zq", "127.0.0.1:1?zq"} {
		url := "http://" + login + "@127.0.0.1:2"
		for _, args := range [][]string{
			{"push", clip, url + "/live"}, {"push", url + "/live", clip}, {"push", clip, "http://127.0.0.1:2/live", "--proxy", url},
			{"probe", url + "/live"}, {"probe", login + "@127.0.0.1:2/live"},
			{"tunnel", url}, {"tunnel", "http://127.0.0.1:2", "--proxy", url},
			{"captions", url + "/api/points/live"}, {"captions", "sip:" + login + "@127.0.0.1:2"},
		} {
			root := newRoot()
			root.SetArgs(args)
			err := root.ExecuteContext(t.Context())
			if err == nil || !strings.Contains(err.Error(), "URL") || strings.Contains(err.Error(), "zq") || strings.Contains(err.Error(), ":1") {
				t.Errorf("%q fails with %v", args, err)
			}
		}
	}
}

func TestMistakesAreAnsweredWithWhatToType(t *testing.T) {
	t.Setenv("WMBRIDGE_PUSH_PASSWORD", "")
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "video/x-ms-asf")
		fmt.Fprint(w, `<ASX VERSION="3.0"></ASX>`)
	}))
	defer web.Close()
	locked := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"error": "a login is needed"}`, http.StatusUnauthorized)
	}))
	defer locked.Close()
	secure := httptest.NewTLSServer(http.NotFoundHandler())
	defer secure.Close()
	port := func(s *httptest.Server) string { return s.URL[strings.LastIndex(s.URL, ":")+1:] }
	address := web.Listener.Addr().String()
	for want, args := range map[string][]string{
		"a settings file goes after -c\nUsage: wmbridge serve": {"serve", "wmbridge.yaml"},
		"too few arguments\nUsage: wmbridge hash NAME":         {"hash"},
		"too many arguments\nUsage: wmbridge hash NAME":        {"hash", "encoder", "secret"},
		"must have the form mmsh://HOST:PORT/POINT":            {"probe", "rtsp://" + address + "/live"},
		"probe a URL that it lists":                            {"probe", web.URL + "/live.asx"},
		"name a user who can admin with --user":                {"reload", "--admin", port(locked)},
		"or has admin.tls":                                     {"reload", "--admin", port(secure)},
		"put it in WMBRIDGE_PUSH_PASSWORD":                     {"push", os.DevNull, web.URL, "--user", "encoder"},
	} {
		var out strings.Builder
		root := newRoot()
		root.SetArgs(args)
		root.SetErr(&out)
		err := root.ExecuteContext(t.Context())
		if err == nil || !strings.Contains(out.String()+err.Error(), want) {
			t.Errorf("%q printed %q and failed with %v, want %q", args, &out, err, want)
		}
	}
}
