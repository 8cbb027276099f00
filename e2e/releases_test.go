package e2e

import (
	"bytes"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// These are in the settings of each release.
const (
	storedPassword = "change me"
	storedTitle    = "Rat & Bürger"
)

// release is what an earlier release stored (see testdata/releases), and a copy of it
// that a server may change.
type release struct{ original, dir string }

func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	parallel(t)
	originals, _ := filepath.Glob(filepath.Join(testkit.Root(t), "e2e", "testdata", "releases", "[0-9]*"))
	if len(originals) == 0 {
		t.Fatal("testdata has no release")
	}
	for _, original := range originals {
		t.Run(filepath.Base(original), func(t *testing.T) {
			r := release{original: original, dir: t.TempDir()}
			if err := os.CopyFS(r.dir, os.DirFS(original)); err != nil {
				t.Fatal(err)
			}
			test(t, r)
		})
	}
}

func (r release) settings() string { return filepath.Join(r.dir, "wmbridge.yaml") }

func (r release) serve(t *testing.T) *server {
	t.Helper()
	return launch(t, newProcess(t, binary, append([]string{"serve", "-c", r.settings()}, anyPorts...)...))
}

// files returns the content of the original files that match a pattern, by their names.
func (r release) files(t *testing.T, pattern string) map[string][]byte {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(r.original, pattern))
	if len(paths) == 0 {
		t.Fatalf("the release has no %s", pattern)
	}
	files := make(map[string][]byte)
	for _, path := range paths {
		files[filepath.ToSlash(path[len(r.original)+1:])], _ = os.ReadFile(path) // the caller compares it
	}
	return files
}

// read returns a file of the copy, or nil.
func (r release) read(name string) []byte {
	b, _ := os.ReadFile(filepath.Join(r.dir, name))
	return b
}

// pushAsStored pushes the start of the demo's clip, with the stored login.
func (s *server) pushAsStored(t *testing.T, point string, flags ...string) {
	t.Helper()
	to := url.URL{Scheme: "http", User: url.UserPassword("encoder", storedPassword), Host: s.http, Path: "/" + point}
	mustRun(t, append([]string{"push", testkit.WriteFile(t, "short.wmv", demo.Clip[:16000]), to.String()}, flags...)...)
}

func TestTheSettingsOfEachReleaseMeanTheSame(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		mustRun(t, "check", "-c", r.settings())
		c, err := config.Load(config.Options{File: r.settings()})
		if err != nil {
			t.Fatal(err)
		}
		record := c.Points["council"].Record
		if record.Dir != filepath.Join(r.dir, "recordings") || record.Segment != 30*time.Minute || record.Keep != 30*24*time.Hour || record.MaxSize != 500 {
			t.Errorf("record is %+v", record)
		}
		if model := c.Points["model"]; c.Push.IdleTimeout != 90*time.Second || model.Linger != time.Minute || model.Transcode.Video.Bitrate != 1_500_000 {
			t.Errorf("push is %+v, and the model is %+v", c.Push, model)
		}
		s := r.serve(t)
		s.curl(t, "403", "model", pushSetup, "--digest", "-u", "clerk:007")
		s.curl(t, "204", "council", pushSetup, "--digest", "-u", "clerk:007")
	})
}

func TestThePasswordHashOfEachReleaseServesEveryScheme(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.serve(t)
		s.curl(t, "401", "model", pushSetup, "--digest", "-u", "encoder:guess")
		for _, scheme := range []string{"--digest", "--ntlm", "--basic"} {
			s.curl(t, "204", "model", pushSetup, scheme, "-u", "encoder:"+storedPassword)
		}
	})
}

func TestTheStateOfEachReleaseIsRestoredAndAddedTo(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.serve(t)
		s.pushAsStored(t, "new", "--template", "model")
		if err := s.interrupt(t); err != nil {
			t.Fatal(err)
		}
		s = r.serve(t)
		for _, name := range []string{"Hall/Süd", "new"} {
			if p := s.point(t, name); p.Name != name || p.Origin != "template" {
				t.Errorf("%s is %+v", name, p)
			}
		}
	})
}

func TestTheRecordingsOfEachReleaseAreFinishedAndPlayWhole(t *testing.T) {
	finished := func(file []byte) bool {
		reader, err := asf.NewReader(bytes.NewReader(file))
		return err == nil && !reader.Header().File.Broadcast
	}
	forEachRelease(t, func(t *testing.T, r release) {
		s, seen := r.serve(t), make(map[bool]bool)
		for name, original := range r.files(t, "recordings/*/*.asf") {
			seen[finished(original)] = true
			testkit.Eventually(t, name+" is finished", func() bool { return finished(r.read(name)) })
			if finished(original) && !bytes.Equal(r.read(name), original) {
				t.Errorf("%s was finished, and has been changed", name)
			}
			want := watch(t, uncut, filepath.Join(r.original, name), copied).finish(t)
			for _, input := range []string{filepath.Join(r.dir, name), s.url("mmsh", strings.Replace(name, "recordings", "archive", 1))} {
				got := watch(t, uncut, input, copied).finish(t)
				for _, kind := range []string{"video", "audio"} {
					if got, want := ofType(got, kind).hashes(), ofType(want, kind).hashes(); len(want) < 40 || !slices.Equal(got, want) {
						t.Errorf("%s has %d frames of %s, which are not the %d that were recorded", input, len(got), kind, len(want))
					}
				}
			}
		}
		if len(seen) != 2 {
			t.Error("the release needs a finished and an unfinished recording")
		}
	})
}

func TestThePluginOfEachReleaseRuns(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.serve(t)
		newProcess(t, binary, "push", "--loop", clip(t), "http://clerk:007@"+s.http+"/council").start(t)
		s.await(t, "council", "the plugin has set the title, and counted frames", func(p admin.Point) bool {
			return p.Title == storedTitle && p.Plugins[0].Metrics["frames"] > 10 && p.Plugins[0].Metrics["width"] == 320
		})
		s.log.Await(t, "the stored plugin has started")
		if cues := s.cues(t, "council"); len(cues) != 1 || cues[0].Text != storedTitle {
			t.Errorf("the cues are %+v", cues)
		}
	})
}

func TestTheTranscriptsOfEachReleaseStayBesideNewOnes(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.serve(t)
		s.pushAsStored(t, "council")
		originals := r.files(t, "transcripts/*.vtt")
		var all []string
		testkit.Eventually(t, "there is a new transcript", func() bool {
			all, _ = filepath.Glob(filepath.Join(r.dir, "transcripts", "*.vtt"))
			return len(all) > len(originals)
		})
		if err := s.interrupt(t); err != nil {
			t.Fatal(err)
		}
		for name, original := range originals {
			if !bytes.Equal(r.read(name), original) {
				t.Errorf("%s has been changed", name)
			}
		}
		for _, path := range all {
			requireText(t, string(testkit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-f", "srt", "-")), storedTitle)
		}
	})
}
