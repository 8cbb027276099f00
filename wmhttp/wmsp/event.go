package wmsp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The types of remote event (2.2.5).
const (
	eventOpen  = "28"
	eventClose = "29"
	eventLog   = "30"
)

// parseEvent returns the player's log from a remote event, or "" if the event's
// type has no log.
func parseEvent(body string) (string, error) {
	format, rest, _ := strings.Cut(body, "\n")
	line, rest, _ := strings.Cut(rest, "\n")
	fields := strings.Split(strings.TrimSpace(line), ",")
	switch {
	case strings.TrimSpace(format) != "1" || len(fields) != 3 || fields[0] != "1":
		return "", errors.New("the remote event is not of format 1 and version 1")
	case fields[1] == eventOpen || fields[1] == eventClose:
		return "", nil
	case fields[1] != eventLog:
		return "", fmt.Errorf("the remote event has the unknown type %.10q", fields[1])
	}
	// 2.2.4: pairs of "length,name,type,length,value", between commas and line ends.
	for rest != "" {
		name, after, okName := cutCounted(rest)
		_, after, okType := strings.Cut(strings.TrimPrefix(after, ","), ",")
		value, after, okValue := cutCounted(after)
		if !okName || !okType || !okValue {
			return "", errors.New("the remote event's content description is malformed")
		}
		if strings.HasSuffix(name, "REMOTE_LOG") && value != "" {
			return value, nil
		}
		rest = strings.TrimLeft(after, ",\r\n\x00")
	}
	return "", errors.New("the remote-log event holds no log")
}

// cutCounted cuts "length,text" off s.
func cutCounted(s string) (text, rest string, ok bool) {
	length, rest, _ := strings.Cut(s, ",")
	n, err := strconv.Atoi(length)
	if err != nil || n < 0 || n > len(rest) {
		return "", "", false
	}
	return rest[:n], rest[n:], true
}
