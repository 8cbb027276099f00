package e2e

import (
	"path/filepath"
	"regexp"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestTheRelayExampleRelays(t *testing.T) {
	parallel(t)
	testkit.DependOnSources(t, "./examples/relay")
	relay := filepath.Join(t.TempDir(), "relay.exe")
	testkit.Run(t, "go", "build", "-o", relay, "../examples/relay")
	p := newProcess(t, relay, "-listen", "127.0.0.1:0").start(t)
	p.log.Await(t, "/live\n")
	url := regexp.MustCompile(`http://\S+`).FindString(p.log.String())
	newProcess(t, binary, "push", "--loop", clip(t), url).start(t)
	p.log.Await(t, "push started")
	out, err := command(t, "probe", url)
	if err != nil {
		t.Error(err)
	}
	requireText(t, out, "wmv2, 320x240")
}
