// Command testreport turns the output of "go test -json" into a short report, and fails
// if a test has failed or skipped. The one skip that it accepts, and lists, is that of a
// test which needs the folder ../shared where there is none.
//
//	go test ./... -json | go run ./internal/dev/testreport
package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func main() {
	if err := report(os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "testreport:", err)
		os.Exit(1)
	}
}

// event is a line of "go test -json". See "go doc test2json".
type event struct {
	Action, Package, Test, Output string
}

// results collects the events of a run.
type results struct {
	out io.Writer
	// output holds what each unfinished test has printed, by package and then by test.
	// The output of the package itself is under the empty name.
	output map[string]map[string][]string

	passed, failed        int
	lackShared, unexcused []string // the tests that have skipped
}

func report(in io.Reader, out io.Writer) error {
	r := &results{out: out, output: make(map[string]map[string][]string)}
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, 1<<20)
	for lines.Scan() {
		var e event
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			fmt.Fprintln(out, lines.Text())
			continue
		}
		r.add(e)
	}
	return cmp.Or(lines.Err(), r.conclude())
}

func (r *results) add(e event) {
	if r.output[e.Package] == nil {
		r.output[e.Package] = make(map[string][]string)
	}
	switch e.Action {
	case "build-output":
		fmt.Fprint(r.out, e.Output)
	case "output":
		if !strings.HasPrefix(e.Output, "=== ") { // such as "=== RUN"
			r.output[e.Package][e.Test] = append(r.output[e.Package][e.Test], e.Output)
		}
	case "pass", "fail", "skip":
		if e.Test == "" {
			r.endPackage(e)
		} else {
			r.endTest(e)
		}
	}
}

func (r *results) endTest(e event) {
	output := strings.Join(r.output[e.Package][e.Test], "")
	delete(r.output[e.Package], e.Test)
	switch {
	case e.Action == "pass":
		r.passed++
	case e.Action == "fail":
		r.failed++
		fmt.Fprint(r.out, output)
	case strings.Contains(output, testkit.NoSharedFolder):
		r.lackShared = append(r.lackShared, e.Package+" "+e.Test)
	default:
		r.unexcused = append(r.unexcused, e.Package+" "+e.Test)
		fmt.Fprint(r.out, output)
	}
}

func (r *results) endPackage(e event) {
	tests := r.output[e.Package]
	delete(r.output, e.Package)
	switch own := tests[""]; {
	case e.Action == "fail":
		r.failed++
		// A panic or a timeout leaves tests unfinished, and is in the output of one of them.
		for _, name := range slices.Backward(slices.Sorted(maps.Keys(tests))) {
			fmt.Fprint(r.out, strings.Join(tests[name], ""))
		}
	case e.Action == "pass" && len(own) > 0:
		fmt.Fprint(r.out, own[len(own)-1]) // the line that starts with "ok"
	}
}

func (r *results) conclude() error {
	fmt.Fprintf(r.out, "%d tests and subtests passed, and %d skipped.\n", r.passed, len(r.lackShared)+len(r.unexcused))
	r.list("Skipped because there is no folder ../shared:", r.lackShared)
	r.list("Skipped for another reason:", r.unexcused)
	switch {
	case r.failed > 0:
		return errors.New("tests have failed")
	case len(r.unexcused) > 0:
		return errors.New("a test may skip only if the folder ../shared is missing")
	case r.passed+len(r.lackShared) == 0:
		return errors.New("no test has run")
	}
	return nil
}

func (r *results) list(heading string, tests []string) {
	if len(tests) > 0 {
		slices.Sort(tests)
		fmt.Fprintf(r.out, "%s\n\t%s\n", heading, strings.Join(tests, "\n\t"))
	}
}
