package plugin

import "unicode/utf16"

// Script is a script command: the data of a Text packet at the Source stage.
type Script struct {
	Type string // such as "URL", "FILENAME" or "CAPTION", in any letter case
	Text string
}

// ParseScript parses a script command. It returns false if the type is not
// terminated.
func ParseScript(data []byte) (Script, bool) {
	typ, rest, ok := cutUTF16(data)
	if !ok {
		return Script{}, false
	}
	// Early revisions of ASF put a second terminator here.
	if len(rest) > 2 && rest[0] == 0 && rest[1] == 0 {
		rest = rest[2:]
	}
	text, _, _ := cutUTF16(rest)
	return Script{Type: typ, Text: text}, true
}

// Bytes returns the command as a packet's data.
func (s Script) Bytes() []byte {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s.Type + "\x00" + s.Text + "\x00")) {
		data = append(data, byte(unit), byte(unit>>8))
	}
	return data
}

// cutUTF16 decodes up to a terminator, or to the end if it finds none.
func cutUTF16(b []byte) (text string, rest []byte, found bool) {
	var units []uint16
	for ; len(b) >= 2; b = b[2:] {
		unit := uint16(b[0]) | uint16(b[1])<<8
		if unit == 0 {
			rest, found = b[2:], true
			break
		}
		units = append(units, unit)
	}
	return string(utf16.Decode(units)), rest, found
}
