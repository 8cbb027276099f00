package push

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const maxSetupSize = 4 << 10

// Setup is what a PushSetup asks for (2.2.2.1).
type Setup struct {
	// Point is the point's name, as bridge.CleanName returns it.
	Point string
	// Template names a point to copy if Point does not exist. It may be empty.
	Template string
	// AutoDestroy asks that the point be removed when the session ends.
	AutoDestroy bool
}

// parseSetup parses the body of a PushSetup into every field but Point. It skips
// unknown directives.
func parseSetup(body string) (Setup, error) {
	var s Setup
	for line := range strings.Lines(body) {
		line = strings.Trim(line, " \t\r\n\x00")
		if line == "" {
			continue
		}
		name, value, ok := strings.Cut(line, ":")
		if !ok {
			return Setup{}, fmt.Errorf("the PushSetup holds %.40q, which is not NAME: VALUE", line)
		}
		value = strings.TrimSpace(value)
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "autodestroy":
			if value != "0" && value != "1" {
				return Setup{}, fmt.Errorf("AutoDestroy is %.40q, and must be 0 or 1", value)
			}
			s.AutoDestroy = value == "1"
		case "template-url":
			path, err := url.PathUnescape(strings.Trim(value, `"`))
			if err == nil && strings.Trim(path, "/") != "" {
				s.Template, err = inbound.PointName(path)
			}
			if err != nil {
				return Setup{}, fmt.Errorf("the Template-URL is not valid: %w", err)
			}
		}
	}
	return s, nil
}

// body returns the body of a PushSetup (3.1.4.1.1).
func (s Setup) body() string {
	var b string
	if s.Template != "" {
		b = `Template-URL: "` + (&url.URL{Path: "/" + s.Template}).EscapedPath() + "\"\r\n"
	}
	if s.AutoDestroy {
		return b + "AutoDestroy: 1\r\n"
	}
	if b != "" {
		b += "AutoDestroy: 0\r\n"
	}
	return b
}
