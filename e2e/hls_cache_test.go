package e2e

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// startNginx runs the example in front of origin, and returns a client of it. Edits are
// old and new text in turn.
func startNginx(t *testing.T, origin string, edits ...string) *http.Client {
	nginx := "/usr/sbin/nginx" // which is not on every user's PATH
	if _, err := os.Stat(nginx); err != nil {
		nginx = testkit.Tool(t, "nginx")
	}
	example, err := os.ReadFile("../examples/nginx/wmbridge.conf")
	if err != nil {
		t.Fatal(err)
	}
	dir, _ := rawFiles(t)
	socket := filepath.Join(dir, "socket") // nginx takes no port 0
	site := strings.NewReplacer("/var/cache/nginx-wmbridge", dir+"/cache", "127.0.0.1:8080", origin, "listen 80;", "listen unix:"+socket+";").Replace(string(example))
	site = strings.NewReplacer(edits...).Replace(site)
	var temporary strings.Builder
	for _, name := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		fmt.Fprintf(&temporary, "%s_temp_path %s;\n", name, name)
	}
	settings := fmt.Sprintf("daemon off; master_process off; pid pid; events { worker_connections 1000; } http { access_log off; %s %s }", &temporary, site)
	p := newProcess(t, nginx, "-p", dir, "-e", "stderr", "-c", testkit.WriteFile(t, "nginx.conf", []byte(settings))).start(t)
	testkit.Eventually(t, "nginx listens", func() bool { _, err := os.Stat(filepath.Join(dir, "pid")); return err == nil || !p.running() })
	transport := &http.Transport{MaxIdleConnsPerHost: 256, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}}
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}
