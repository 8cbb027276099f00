package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestAnIndentationErrorNamesTheLineThatIsWrong(t *testing.T) {
	lines := strings.Split(`listen:
  host: 127.0.0.1
  http: 8081
users:
  - name: encoder
    password: secret
    can: [push]
points:
  chamber:
    linger: 2m

    # for phones
    transcode:
      video:
        size: 576p
        bitrate: 1.2M
      when: always
    record:
      dir: recordings
      keep: 30d
  radio:
    source: mmsh://encoder:8080
    connect: on_demand`, "\n")
	tried := 0
	for i, line := range lines {
		for _, shift := range []int{-2, -1, 1, 2, 3} {
			if !hasContent(line) || indentOf(line)+shift < 0 {
				continue
			}
			changed := slices.Clone(lines)
			changed[i] = strings.Repeat(" ", indentOf(line)+shift) + strings.TrimSpace(line)
			text := strings.Join(changed, "\n")
			if _, err := decodeYAML(text); err == nil {
				continue
			}
			tried++
			_, err := parseDocument(text)
			want := fmt.Sprintf("probably needs %d", indentOf(line))
			if at, ok := errors.AsType[*lineError](err); !ok || at.line != i+1 || !strings.HasSuffix(at.text, want) {
				t.Errorf("line %d moved by %d gives %#v", i+1, shift, err)
			}
		}
	}
	if tried < len(lines) {
		t.Errorf("only %d changes broke the file", tried)
	}
}
