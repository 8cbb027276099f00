package main

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// layouts maps the conversions of strftime to those of package time. A Go layout
// would not do as the setting, since it can't hold text such as "Room 1".
var layouts = map[rune]string{
	'H': "15", 'I': "03", 'l': "3", 'M': "04", 'S': "05", 'p': "PM", 'R': "15:04", 'T': "15:04:05",
	'Y': "2006", 'y': "06", 'm': "01", 'd': "02", 'e': "2", 'F': "2006-01-02",
	'a': "Mon", 'A': "Monday", 'b': "Jan", 'B': "January", 'Z': "MST", 'z': "-0700", '%': "%",
}

// strftime formats a time. It leaves an unknown conversion as it is.
func strftime(format string, t time.Time) string {
	text, _ := expand(format, t)
	return text
}

func checkFormat(format string) error {
	if !strings.Contains(format, "%") {
		return fmt.Errorf("%q is not true, false or a format such as %q", format, defaultClock)
	}
	_, err := expand(format, time.Time{})
	return err
}

func expand(format string, t time.Time) (text string, err error) {
	var b strings.Builder
	converting := false
	for _, r := range format {
		switch layout, known := layouts[r]; {
		case converting && known:
			b.WriteString(t.Format(layout))
		case converting:
			b.WriteString("%" + string(r))
			err = fmt.Errorf("%%%c stands for no part of a date or time", r)
		case r != '%':
			b.WriteRune(r)
		}
		converting = !converting && r == '%'
	}
	if converting {
		err = errors.New("the format ends in %; write %% for a percent sign")
	}
	return b.String(), err
}
