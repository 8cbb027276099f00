//go:build slow

package e2e

import (
	"testing"
)

func TestTheEmbeddedEngineTakesSnapshots(t *testing.T) { testSnapshots(t, "embedded") }
