//go:build unix

package record

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

// disturb records six seconds, and calls act with the open file after two and a half.
func disturb(t *testing.T, act func(r *Recorder, dir, file string)) (content, []string, Status) {
	c, opts := madeUp(6*time.Second, lane{gop: 10}, lane{}), Options{Dir: filepath.Join(t.TempDir(), "recordings")}
	s, r := c.start(opts, realDisk)
	publish(s, c.frames[:50])
	time.Sleep(1500 * time.Millisecond)
	act(r, opts.Dir, r.Status().File)
	publish(s, c.frames[50:])
	r.Close()
	return c, filesOf(opts), r.Status()
}

func TestAFileThatVanishesIsRestoredAndReportedWithinASecond(t *testing.T) {
	for name, vanish := range map[string]func(dir, file string) error{
		"the folder is deleted": func(dir, _ string) error { return os.RemoveAll(dir) },
		"the folder is moved":   func(dir, _ string) error { return os.Rename(dir, dir+".old") },
		"the file is deleted":   func(_, file string) error { return os.Remove(file) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, files, status := disturb(t, func(r *Recorder, dir, file string) {
					check(t, vanish(dir, file))
					time.Sleep(time.Second)
					if s := r.Status(); !errors.Is(s.Mishap, errVanished) || len(load(file).frames) != 50 {
						t.Errorf("the status is %+v, or the file is not whole", s)
					}
				})
				if wantWhole(t, c, files); len(files) != 2 || status.Err != nil {
					t.Errorf("the files are %q, with %v", files, status.Err)
				}
			})
		})
	}
}

func TestAFileThatVanishesJustBeforeItsEndIsRestored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, files, _ := disturb(t, func(_ *Recorder, dir, _ string) { check(t, os.RemoveAll(dir)) })
		wantWhole(t, c, files)
	})
}

func TestAFileIsRestoredOnceItsFolderCanBeMadeAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, files, status := disturb(t, func(r *Recorder, dir, _ string) {
			check(t, errors.Join(os.RemoveAll(dir), os.WriteFile(dir, nil, 0o600)))
			time.Sleep(time.Minute)
			if err := r.Status().Err; !errors.Is(err, errVanished) {
				t.Errorf("the recorder reports %v", err)
			}
			check(t, os.Remove(dir))
			time.Sleep(realDisk.retryAfter)
		})
		check(t, status.Err)
		wantWhole(t, c, files)
	})
}

func TestAFileThatIsReplacedIsRestoredUnderANewName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, files, _ := disturb(t, func(_ *Recorder, _, file string) {
			check(t, errors.Join(os.Remove(file), os.WriteFile(file, []byte("notes"), 0o600)))
		})
		wantWhole(t, c, files[1:])
		if finished, err := inspect(files[1]); !finished || string(must(os.ReadFile(files[0]))) != "notes" {
			t.Errorf("the copy is not the recorder's (%v), or the other file was changed", err)
		}
	})
}

func TestAFileThatIsCutShortIsReportedAndFollowedByANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, files, status := disturb(t, func(_ *Recorder, _, file string) {
			check(t, os.Truncate(file, 0))
			time.Sleep(time.Second)
		})
		if !errors.Is(status.Mishap, errTruncated) || len(files) != 2 {
			t.Fatalf("the status is %+v, and the files %q", status, files)
		}
		wantWhole(t, content{c.header, c.frames[60:]}, files[1:])
	})
}
