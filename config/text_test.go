package config

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	documents := []string{
		"# 設定\nusers:\n  - name: José\n    password: 1.50\n    can: [push]\npoints:\n  放送/🎥:\n",
		"\t{\n\t\"users\": [{\"name\": \"José\", \"password\": 1.50, \"can\": [\"push\"]}],\n\t\"points\": {\"放送\\/\\ud83c\\udfa5\": null}\n}\n",
	}
	encodings := map[string]encoding.Encoding{
		"UTF-8":        unicode.UTF8,
		"UTF-8 BOM":    unicode.UTF8BOM,
		"UTF-16LE BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":     unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":     unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	want := []User{{Name: "José", Password: "1.50", Can: []Right{RightPush}}}
	for name, e := range encodings {
		for _, document := range documents {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				saved, err := e.NewEncoder().String(strings.ReplaceAll(document, "\n", end))
				if err != nil {
					t.Fatal(err)
				}
				c := loadText(t, saved)
				if _, ok := c.Points["放送/🎥"]; !ok || !reflect.DeepEqual(c.Users, want) {
					t.Errorf("%s with %q gave %+v", name, end, c)
				}
			}
		}
	}
}
