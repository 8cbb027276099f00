package library_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/store/library"
)

// tree makes files that hold their own names, and returns the folder "media" among them.
func tree(t *testing.T, names ...string) string {
	top := t.TempDir()
	for _, name := range names {
		path := filepath.Join(top, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(name), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(top, "media")
}

func read(f *library.Folder, name string) (string, error) {
	file, err := f.Open(name, bridge.Peer{})
	if err != nil {
		return "", err
	}
	defer file.Close()
	b, err := io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
	return string(b), err
}

func TestNamesMatchInAnyLetterCase(t *testing.T) {
	f := library.New(tree(t, "media/Räte/Mai 2009.WMV", "media/a.wma"))
	for name, want := range map[string]string{"RÄTE/mai 2009.wmv": "media/Räte/Mai 2009.WMV", "a.wma": "media/a.wma"} {
		if got, err := read(f, name); got != want || err != nil {
			t.Errorf("%s gives %q and %v", name, got, err)
		}
	}
}

func TestNoPathOrLinkLeadsOutOfTheFolder(t *testing.T) {
	dir := tree(t, "secret.wmv", "other/secret.wmv", "media/in.wmv", "media/notes.txt", "media/.hidden.wmv", "media/.trash/a.wmv", "media/folder.wmv/a")
	secret := filepath.Join(dir, "..", "secret.wmv")
	for link, target := range map[string]string{"up.wmv": "../secret.wmv", "absolute.wmv": secret, "dir": "../other", "loop.wmv": "loop.wmv", "alias.wmv": "in.wmv"} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Skip("no links can be made:", err)
		}
	}
	f := library.New(dir)
	for _, name := range []string{
		"../secret.wmv", "x/../../secret.wmv", secret, `..\secret.wmv`, "up.wmv", "UP.wmv", "absolute.wmv", "dir/secret.wmv", "DIR/SECRET.wmv", "loop.wmv",
		"notes.txt", ".hidden.wmv", ".trash/a.wmv", "folder.wmv", "in.wmv/x.wmv", "in\x00.wmv", "missing.wmv", "",
	} {
		if got, err := read(f, name); !errors.Is(err, bridge.ErrNoPoint) {
			t.Errorf("%q gives %q and %v", name, got, err)
		}
	}
	if got, err := read(f, "alias.wmv"); got != "media/in.wmv" {
		t.Errorf("a link within the folder gives %q and %v", got, err)
	}
}

func TestAMissingDirectoryIsReportedWithoutItsPath(t *testing.T) {
	dir := tree(t)
	if _, err := read(library.New(dir), "a.wmv"); err == nil || errors.Is(err, bridge.ErrNoPoint) || strings.Contains(err.Error(), dir) {
		t.Errorf("got %v", err)
	}
}

func TestAnOpenFileIsAPlayerUntilItIsClosed(t *testing.T) {
	f := library.New(tree(t, "media/a.wmv"))
	file, err := f.Open("A.wmv", bridge.Peer{Agent: "VLC"})
	if err != nil {
		t.Fatal(err)
	}
	if list := f.Players(); len(list) != 1 || list[0].Peer.Agent != "VLC" || !strings.EqualFold(list[0].Name, "a.wmv") {
		t.Errorf("the players are %+v", list)
	}
	f.Close()
	if _, err := file.ReadAt(make([]byte, 1), 0); !errors.Is(err, os.ErrClosed) || len(f.Players()) != 0 {
		t.Errorf("after Close, a read gives %v and the players are %+v", err, f.Players())
	}
}
