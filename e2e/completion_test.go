package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestTheShellCompletesCommandsAndValues(t *testing.T) {
	parallel(t)
	script := testkit.WriteFile(t, "wmbridge.bash", []byte(mustRun(t, "completion", "bash")))
	requireText(t, string(testkit.Run(t, "bash", "-c", `source "$0" && complete -p wmbridge`, filepath.ToSlash(script))), "__start_wmbridge")
	for line, want := range map[string]string{"rel": "reload\t", "serve --engine e": "embedded\n", "push a": "wmv\n"} {
		requireText(t, mustRun(t, append([]string{"__complete"}, strings.Fields(line)...)...), want)
	}
}
