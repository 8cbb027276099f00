package wire

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// renames pairs names of version 1 with those of version 2.
type renames [][2]string

var (
	messageNames = renames{{"START-OF-SPEECH", "START-OF-INPUT"}, {"RECOGNITION-START-TIMERS", "START-INPUT-TIMERS"}}
	fieldNames   = renames{{"Recognizer-Start-Timers", "Start-Input-Timers"}, {"Waveform-URL", "Waveform-URI"}}
	mediaTypes   = renames{
		{"application/synthesis+ssml", TypeSSML}, {"application/grammar+xml", TypeSRGS}, {"application/x-nlsml", TypeNLSML},
	}
	// v2Fields mean nothing in version 1. Completion-Reason is not in RFC 4463 either,
	// but is kept: nothing else says why a request failed, and UniMRCP reads it in both.
	v2Fields = []string{"cancel-if-queue", "input-type"}
)

func (r renames) to(version int, word string) string {
	for _, pair := range r {
		if strings.EqualFold(word, pair[2-version]) {
			return pair[version-1]
		}
	}
	return word
}

func renameType(version int, contentType string) string {
	name, params, found := strings.Cut(contentType, ";")
	name = mediaTypes.to(version, strings.TrimSpace(name))
	if found {
		return name + ";" + params
	}
	return name
}

// V2Type returns a Content-Type as version 2 names it. Peers use the older names in
// both versions.
func V2Type(contentType string) string { return renameType(2, contentType) }

// FromV1 returns a message of a resource in the names and scales of version 2.
func FromV1(resource string, m *Message) *Message {
	out := *m
	out.Name, out.Header = messageNames.to(2, m.Name), nil
	for _, f := range m.Header {
		f.Name = fieldNames.to(2, f.Name)
		switch name := strings.ToLower(f.Name); name {
		case "content-type":
			f.Value = V2Type(f.Value)
		case "confidence-threshold", "sensitivity-level", "speed-vs-accuracy":
			if n, err := strconv.Atoi(f.Value); err == nil {
				f.Value = strconv.FormatFloat(orient(name, float64(n))/100, 'f', -1, 64)
			}
		case "speech-marker":
			f.Value = "timestamp=0;" + f.Value
		case "completion-cause":
			cause := CauseName(resource, f.Value)
			if cause == "hotword-maxtime" { // Version 1 has no hotwords.
				cause = "no-match-maxtime"
			}
			if slices.Contains(causes[resource], cause) {
				f = Cause(resource, cause)
			}
		}
		out.Header = append(out.Header, f)
	}
	return &out
}

// ToV1 is the reverse of FromV1.
func ToV1(resource string, m *Message) *Message {
	out := *m
	out.Name, out.Header = messageNames.to(1, m.Name), nil
	for _, f := range m.Header {
		f.Name = fieldNames.to(1, f.Name)
		name := strings.ToLower(f.Name)
		switch name {
		case "content-type":
			f.Value = renameType(1, f.Value)
		case "confidence-threshold", "sensitivity-level", "speed-vs-accuracy":
			if v, err := strconv.ParseFloat(f.Value, 64); err == nil {
				f.Value = strconv.FormatFloat(orient(name, math.Round(v*100)), 'f', 0, 64)
			}
		case "speech-marker":
			_, f.Value, _ = strings.Cut(f.Value, ";")
			if m.Name != "SPEECH-MARKER" {
				continue
			}
		case "completion-cause":
			if old, ok := v1Causes[CauseName(resource, f.Value)]; ok {
				f.Value = old
			}
		}
		if !slices.Contains(v2Fields, name) {
			out.Header = append(out.Header, f)
		}
	}
	return &out
}

// orient inverts Speed-Vs-Accuracy, whose scale differs between the versions:
// high means fast in RFC 4463 8.4.3, and accurate in RFC 6787 9.4.3.
func orient(field string, percent float64) float64 {
	if field == "speed-vs-accuracy" {
		return 100 - percent
	}
	return percent
}
