package e2e

import (
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

var (
	pushSetup  = []string{"-A", "WMEncoder/11.0", "-H", "Content-Type: application/x-wms-pushsetup", "-d", "AutoDestroy: 0\r\n"}
	pushStart  = []string{"-A", "WMEncoder/11.0", "-H", "Content-Type: application/x-wms-pushstart", "-d", ""}
	describe   = []string{"-A", "NSPlayer/4.1.0.3856", "-H", "Pragma: no-cache"}
	statusLine = regexp.MustCompile(`< HTTP/1\.\d (\d+)`)
)

func (s *server) curl(t *testing.T, status, point string, request []string, options ...string) string {
	t.Helper()
	return curlURL(t, status, s.url("http", point), request, options...)
}

// curlURL sends a request, checks the last status, and returns curl's trace.
func curlURL(t *testing.T, status, url string, request []string, options ...string) string {
	t.Helper()
	common := []string{"-q", "-sv", "--stderr", "-", "--noproxy", "*", "-m", "20", url}
	trace := string(testkit.Run(t, "curl", slices.Concat(common, request, options)...))
	if all := statusLine.FindAllStringSubmatch(trace, -1); len(all) == 0 || all[len(all)-1][1] != status {
		t.Fatalf("%q: want status %s, and got\n%s", options, status, trace)
	}
	return trace
}

func TestPointsAndAddressesLimitALogin(t *testing.T) {
	parallel(t)
	s := serve(t, `
users: [{name: encoder, password: secret, can: push, points: [hall]}]
allow: {push: [127.0.0.1], play: [192.0.2.0/24]}
point_defaults: {transcode: {when: never}}`)
	login := []string{"--digest", "-u", "encoder:secret"}
	s.curl(t, "403", "live", pushSetup, login...)
	if trace := s.curl(t, "403", "hall", describe); !strings.Contains(trace, "not in allow.play") {
		t.Error(trace)
	}
	ids := regexp.MustCompile(`push-id=\S+`).FindAllString(s.curl(t, "204", "hall", pushSetup, login...), -1)
	if runtime.GOOS == "linux" { // which has all of 127/8
		s.curl(t, "403", "hall", pushSetup, append(login, "--interface", "127.0.0.2")...)
		s.curl(t, "403", "hall", pushStart, "-b", ids[len(ids)-1], "--interface", "127.0.0.2")
	}
}

func TestCurlLogsInWithEachSchemeButNotWithAGuessOrAReplay(t *testing.T) {
	parallel(t)
	s := serve(t, `
users: [{name: encoder, password: secret, can: [push, play]}]
point_defaults: {transcode: {when: never}}`)
	sent := regexp.MustCompile(`> (Authorization: [^\r\n]+)`)
	for _, scheme := range []string{"--ntlm", "--digest"} {
		point := scheme[2:]
		s.curl(t, "401", point, pushSetup, scheme, "-u", "encoder:guess")
		logins := sent.FindAllStringSubmatch(s.curl(t, "204", point, pushSetup, scheme, "-u", `STUDIO\Encoder:secret`), -1)
		s.curl(t, "401", point, pushSetup, "-H", logins[len(logins)-1][1])
	}
	for _, version := range []string{"--http1.1", "--http1.0"} {
		options := []string{version, "-H", "Connection: keep-alive", "--ntlm", "-u"}
		s.curl(t, "204", version[2:], pushSetup, append(options, "encoder:secret")...)
		s.curl(t, "401", "none", describe, append(options, "encoder:guess")...)
		s.curl(t, "404", "none", describe, append(options, "encoder:secret")...) // past the login, and off the air
	}
}

func TestHashFromTheCommandServesEveryScheme(t *testing.T) {
	parallel(t)
	hash := func(input string) (string, error) {
		cmd := exec.CommandContext(testkit.Context(t), binary, "hash", "encoder")
		cmd.Stdin = strings.NewReader(input)
		out, err := cmd.Output()
		return strings.TrimSpace(string(out)), err
	}
	for _, input := range []string{"\n", "a\nb", "\xff", strings.Repeat("a", 1025)} {
		if _, err := hash(input); err == nil {
			t.Errorf("%q was hashed", input)
		}
	}
	text, err := hash("\ufeffsecret\r\n")
	if err != nil {
		t.Fatal(err)
	}
	s := serve(t, "point_defaults: {transcode: {when: never}}\nusers: [{name: encoder, can: push, password_hash: "+text+"}]")
	for _, scheme := range []string{"--ntlm", "--digest", "--basic"} {
		s.curl(t, "401", scheme[2:], pushSetup, scheme, "-u", "encoder:guess")
		s.curl(t, "204", scheme[2:], pushSetup, scheme, "-u", "encoder:secret")
	}
}

func TestTLSPortsServeWithTheSameLogins(t *testing.T) {
	parallel(t)
	cert, key, _ := testkit.Certificate(t)
	s := serveNative(t, fmt.Sprintf(`
listen: {https: 0, rtsps: 0}
tls: {cert: %q, key: %q}
users: [{name: a, password: b, can: [push, play]}]
auto_points: true
points: {live: {source: %q}}`, cert, key, clip(t)))
	ports := regexp.MustCompile(`https=(\S+) rtsps=(\S+)`).FindStringSubmatch(s.log.String())
	https := "https://" + ports[1]
	curlURL(t, "401", https+"/new", pushSetup, "--cacert", cert, "--ntlm", "-u", "a:guess")
	curlURL(t, "204", https+"/new", pushSetup, "--cacert", cert, "--ntlm", "-u", "a:b")
	s.awaitState(t, "live", admin.Live)
	curlURL(t, "200", https+"/live", describe, "--cacert", cert, "--ntlm", "-u", "a:b")
	if p := watch(t, "", "rtsps://"+ports[2]+"/live", decoded); p.wait(t) == nil || !strings.Contains(p.log.String(), "401") {
		t.Error("a player with no login was not refused with 401")
	}
	startFFmpeg(t, "", "rtsps://a:b@"+ports[2]+"/live").awaitProgress(t)
}
