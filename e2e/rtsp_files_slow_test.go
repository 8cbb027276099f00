//go:build slow

package e2e

import (
	"testing"
)

func TestAFilesFlashAndBeepStayTogetherAfterASeek(t *testing.T) {
	parallel(t)
	_, url := serveFolderOf(t, clip(t), "")
	p := watch(t, overTCP+" -analyzeduration 200000 -ss 2.7", url, detectors)
	requireSync(t, p, 2)
	p.requireClean(t)
}
