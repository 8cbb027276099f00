// Package docs_test holds the manual to the code.
package docs_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var project = os.DirFS("..")

// files returns the text of each file of the project whose name ends in suffix.
func files(t *testing.T, suffix string) map[string]string {
	t.Helper()
	found := make(map[string]string)
	err := fs.WalkDir(project, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && (d.Name() == ".git" || d.Name() == "target" || d.Name() == "node_modules"):
			return fs.SkipDir
		case strings.HasSuffix(name, suffix):
			b, err := fs.ReadFile(project, name)
			found[name] = strings.ReplaceAll(string(b), "\r\n", "\n")
			return err
		}
		return nil
	})
	if err != nil || len(found) == 0 {
		t.Fatalf("found no %s file: %v", suffix, err)
	}
	return found
}

// matches returns the first group of each match.
func matches(pattern, text string) (groups []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, m[1])
	}
	return groups
}

func TestTheTestsThatPagesNameExist(t *testing.T) {
	var tests []string
	for _, code := range files(t, "_test.go") {
		tests = append(tests, matches(`(?m)^func ((?:Test|Fuzz|Benchmark)\w+)`, code)...)
	}
	cited := 0
	for name, page := range files(t, ".md") {
		for _, test := range matches("`((?:Test|Fuzz|Benchmark)[A-Z]\\w+)", page) {
			if cited++; !slices.Contains(tests, test) {
				t.Errorf("%s names %s, and there is none", name, test)
			}
		}
	}
	if cited == 0 {
		t.Error("no page names a test")
	}
}

func TestLinksLeadToFilesAndHeadings(t *testing.T) {
	pages, punctuation := files(t, ".md"), regexp.MustCompile(`[^\w -]`)
	for name, page := range pages {
		for _, link := range matches(`\]\(([^):\s]+)\)`, page) {
			target, anchor, _ := strings.Cut(link, "#")
			if target = path.Join(path.Dir(name), target); strings.HasPrefix(link, "#") {
				target = name
			}
			isAnchor := func(heading string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-") == anchor
			}
			if _, err := fs.Stat(project, target); err != nil || anchor != "" && !slices.ContainsFunc(matches(`(?m)^#+ (.*)$`, pages[target]), isAnchor) {
				t.Errorf("%s links to %s, which is not there", name, link)
			}
		}
	}
}
