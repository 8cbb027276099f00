package speechserver

import (
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp"
)

// baseLanguage returns "en" for "en-GB".
func baseLanguage(tag string) string {
	base, _, _ := strings.Cut(strings.ToLower(tag), "-")
	return base
}

func onlyEnglish(engine, tag string) error {
	if tag != "" && baseLanguage(tag) != "en" {
		return fmt.Errorf("language %q is %w: %s has only English", tag, mrcp.ErrUnsupported, engine)
	}
	return nil
}
