package accesslog

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T) (*File, *testkit.Log) {
	log := testkit.NewLog(t)
	f, err := Open(filepath.Join(t.TempDir(), "logs", "access.log"), log.Logger())
	check(t, err)
	t.Cleanup(f.Close)
	return f, log
}

func write(t *testing.T, f *File, line string) {
	t.Helper()
	_, err := f.Write([]byte(line + "\n"))
	check(t, err)
}

// await waits until the file holds the directives and then just these lines.
func await(t *testing.T, path, lines string) {
	t.Helper()
	testkit.Eventually(t, path+" holds "+lines, func() bool {
		b, _ := os.ReadFile(path)
		head, rest, _ := strings.Cut(string(b), "#Fields: "+wmlog.FieldNames+"\n")
		return strings.HasPrefix(head, "#Software: wmbridge\n#Version: 1.0\n#Date: ") && rest == lines
	})
}

func TestRotationByRenamingAndByTruncating(t *testing.T) {
	f, _ := open(t)
	write(t, f, "one")
	await(t, f.path, "one\n")
	testkit.Eventually(t, "the file is renamed", func() bool { return os.Rename(f.path, f.path+".1") == nil })
	write(t, f, "two")
	await(t, f.path, "two\n")
	await(t, f.path+".1", "one\n")
	check(t, os.Truncate(f.path, 0))
	write(t, f, "three")
	f.Close()
	await(t, f.path, "three\n")
}

func TestFailingDiskIsReportedOnceAndRecoveredFrom(t *testing.T) {
	f, log := open(t)
	check(t, os.Remove(f.path))
	check(t, os.Mkdir(f.path, 0o700))
	if _, err := Open(f.path, log.Logger()); err == nil {
		t.Error("a folder was opened as the log")
	}
	write(t, f, "one")
	log.Await(t, "can't be written")
	write(t, f, "two")
	check(t, os.Remove(f.path))
	await(t, f.path, "one\ntwo\n")
	log.Await(t, "lost=0")
	if n := strings.Count(log.String(), "can't be written"); n != 1 {
		t.Errorf("the failure is reported %d times", n)
	}
}

func TestStuckDiskHoldsUpNoWriter(t *testing.T) {
	log := testkit.NewLog(t)
	// Nothing takes from the queue until run is started.
	f := &File{path: filepath.Join(t.TempDir(), "access.log"), log: log.Logger(), wake: make(chan struct{}, 1), done: make(chan struct{})}
	line := strings.Repeat("x", 1023)
	for range maxQueued/1024 + 7 {
		write(t, f, line)
	}
	go f.run()
	f.Close()
	log.Await(t, "lines=7")
	await(t, f.path, strings.Repeat(line+"\n", maxQueued/1024))
}

func TestTheLogGoesOnAfterItsFolderIsRemoved(t *testing.T) {
	f, _ := open(t)
	check(t, os.RemoveAll(filepath.Dir(f.path)))
	write(t, f, "one")
	await(t, f.path, "one\n")
}

func TestALogBegunOnAFullDiskGetsItsDirectivesAndLinesLater(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		free := testkit.FillDisk(t, 30)
		f, log := open(t)
		log.Await(t, "can't be written")
		write(t, f, "one")
		free()
		await(t, f.path, "one\n")
	})
}

func TestAFullDiskTearsNoLine(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		f, log := open(t)
		info, err := os.Stat(f.path)
		check(t, err)
		testkit.FillDisk(t, int(info.Size())+6)
		write(t, f, "one")
		await(t, f.path, "one\n")
		write(t, f, "does not fit")
		f.Close()
		await(t, f.path, "one\n")
		log.Await(t, "lost=1")
	})
}

func TestALineThatACrashHasTornIsEndedAtTheNextStart(t *testing.T) {
	path := testkit.WriteFile(t, "access.log", []byte("192.0.2.7 2026-"))
	f, err := Open(path, testkit.NewLog(t).Logger())
	check(t, err)
	f.Close()
	if got, _ := os.ReadFile(path); !strings.HasPrefix(string(got), "192.0.2.7 2026-\n#Software: ") {
		t.Errorf("the log is %q", got)
	}
}
