package clip

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

func open(t *testing.T, limit *Limit, path string) (*Clip, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	log := testkit.NewLog(t).Logger()
	engines := ffmpeg.NewFinder(testkit.Engine(t), t.TempDir(), log)
	t.Cleanup(engines.Close)
	settings := config.Default().PointDefaults.Transcode
	settings.Engine = config.EngineFFmpeg
	c, err := Open(testkit.Context(t), memoryFile{bytes.NewReader(content)}, limit, transcode.Options{Settings: settings, Engines: engines, Logger: log})
	if err == nil {
		t.Cleanup(c.Close)
	}
	return c, err
}

func TestAFileThatCannotBePlayedSaysWhyAndHoldsNoSlot(t *testing.T) {
	t.Parallel()
	limit := NewLimit(1)
	for path, want := range map[string]string{
		testkit.WriteFile(t, "a.wmv", []byte("no ASF")): "asf:",
		testkit.Shared(t, "asf/fate-wmv_drm.wmv"):       "protected by DRM",
		testkit.Shared(t, "asf/audioscan-wma-live.wma"): "nothing to play",
	} {
		if _, err := open(t, limit, path); err == nil || !strings.Contains(err.Error(), want) || len(limit.slots) != 0 {
			t.Errorf("%s gave %v, and left %d slots taken", path, err, len(limit.slots))
		}
	}
}
