package testkit

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"testing"
)

// ownProcess is the environment variable that tells a child of InOwnProcess which test to run.
const ownProcess = "WMBRIDGE_TEST_IN_OWN_PROCESS"

// InOwnProcess runs the body of a top-level test in a new process, for faults that
// would also hit other tests. It makes the test parallel.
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
