//go:build slow

// Package packaging holds what ships beside the binary, and has only this test.
package packaging

import (
	"os"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// Checking the types takes seconds, where a first build for another system takes minutes.
func TestTheCodeIsValidOnTheOtherSystems(t *testing.T) {
	testkit.DependOnSources(t, "./cmd/wmbridge")
	for system, processor := range map[string]string{"windows": "amd64", "darwin": "arm64"} {
		t.Run(system, func(t *testing.T) {
			loaded, err := packages.Load(&packages.Config{
				Context: t.Context(),
				Mode:    packages.LoadAllSyntax,
				Env:     append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0"),
			}, "../cmd/wmbridge")
			if err != nil || len(loaded) != 1 {
				t.Fatalf("it loads %v, and gives %v", loaded, err)
			}
			for p := range packages.Postorder(loaded) {
				for _, err := range p.Errors {
					t.Error(err)
				}
			}
		})
	}
}
