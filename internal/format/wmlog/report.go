package wmlog

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// MaxReportSize is the largest log that a player may send.
const MaxReportSize = 64 << 10

// Report is the log that a player sends. The zero value is empty.
type Report struct {
	values map[string]string // by field name, after clean
}

// xmlNames holds the elements that are not named as their fields are.
var xmlNames = map[string]string{
	"cs-User-Agent": "cs(User-Agent)", "cs-Referer": "cs(Referer)", "c-channelURL": "channelURL",
	"WMS_CONTENT_DESCRIPTION_PLAYLIST_ENTRY_URL": "cs-media-name", "WMS_CONTENT_DESCRIPTION_ROLE": "cs-media-role",
}

// Parse reads a player's log, which is XML (2.4) or one line of fields (2.2).
func Parse(text string) (Report, error) {
	if len(text) > MaxReportSize {
		return Report{}, fmt.Errorf("the log is larger than the limit of %d bytes", MaxReportSize)
	}
	r := Report{values: make(map[string]string)}
	text = strings.Trim(strings.ToValidUTF8(text, "_"), "\ufeff\x00 \t\r\n")
	read := r.readLine
	if strings.HasPrefix(text, "<") {
		read = r.readXML
	}
	if err := read(text); err != nil {
		return Report{}, err
	}
	return r, nil
}

// ConnectTime reports whether r is a connect-time log (2.8), which a player sends before
// it plays. Such a log gets no line of its own. Its fields go into that of a later Visit.
func (r Report) ConnectTime() bool {
	return r.values["x-duration"] == "" && r.values["cs-uri-stem"] == ""
}

// set stores a value, unless the field is unknown, or is numeric and the value is not (4).
func (r Report) set(name, value string) {
	value = clean(name, value)
	if value != absent && slices.Contains(fields, name) && (number.MatchString(value) || !numericField.MatchString(name)) {
		r.values[name] = value
	}
}

func (r Report) readLine(line string) error {
	values, names := strings.FieldsFunc(line, func(r rune) bool { return r <= ' ' }), fields
	switch len(values) {
	case basicFields, len(fields):
	case basicFields + 3:
		names = slices.Concat(fields[:basicFields], []string{"cs-url", "cs-media-name", "cs-media-role"})
	default:
		return fmt.Errorf("the log has %d fields, and not 44, 47 or 52", len(values))
	}
	for i, value := range values {
		r.set(names[i], value)
	}
	return nil
}

// readXML reads the elements, and fills in missing fields from the summary line.
func (r Report) readXML(text string) error {
	d := xml.NewDecoder(strings.NewReader(text))
	d.Strict = false // a URL may come with a bare "&"
	summary := Report{values: make(map[string]string)}
	var path []string
	var value []byte
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return fmt.Errorf("the log is not valid XML: %.100q", err.Error())
		}
		switch token := token.(type) {
		case xml.StartElement:
			path, value = append(path, token.Name.Local), value[:0]
		case xml.CharData:
			value = append(value, token...)
		case xml.EndElement:
			name := token.Name.Local
			if field, ok := xmlNames[name]; ok {
				name = field
			}
			if len(path) == 2 && name == "Summary" {
				_ = summary.readLine(string(value)) // it is empty in a connect-time log
			} else if len(path) == 2 || len(path) == 3 && path[1] == "ContentDescription" {
				r.set(name, string(value)) // a vendor's elements lie elsewhere (3.2)
			}
			path, value = path[:len(path)-1], value[:0]
		}
	}
	maps.Copy(summary.values, r.values)
	maps.Copy(r.values, summary.values)
	if len(r.values) == 0 {
		return errors.New("the log has none of the fields of MS-WMLOG")
	}
	return nil
}
