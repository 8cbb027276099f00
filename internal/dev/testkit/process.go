package testkit

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"testing"
)

// ownProcess names the test that a child of InOwnProcess is there to run.
const ownProcess = "WMBRIDGE_TEST_IN_OWN_PROCESS"

// InOwnProcess runs the body of a top-level test in a new process, for faults that
// would also hit other tests. It runs in parallel with those.
func InOwnProcess(t *testing.T, body func()) {
	t.Helper()
	if os.Getenv(ownProcess) == t.Name() {
		body()
		return
	}
	t.Parallel()
	cmd := exec.CommandContext(Context(t), os.Args[0], "-test.v", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	cmd.Env = append(os.Environ(), ownProcess+"="+t.Name())
	switch out, err := cmd.CombinedOutput(); {
	case err == nil && bytes.Contains(out, []byte("--- SKIP: "+t.Name()+" ")):
		t.Skipf("%s", out)
	case err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name()+" ")):
		t.Fatalf("%v\n%s", err, out)
	}
}
