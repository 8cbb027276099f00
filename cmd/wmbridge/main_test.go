package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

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
