package asf

import (
	"errors"
	"time"
)

// ScriptCommand is a timed instruction for the player, such as a caption or a
// URL to open. It is stored in the header (3.6), or sent as a frame of a
// CommandMedia stream (9.3).
type ScriptCommand struct {
	// Time is as on the wire, so in a header it includes the preroll.
	Time time.Duration
	Type string // such as "URL", "TEXT" or "CAPTION"
	Text string
}

// ParseScriptCommand reads a frame of a CommandMedia stream.
func ParseScriptCommand(f Frame) (ScriptCommand, error) {
	b := f.Data
	for i := 0; i+2 <= len(b); i += 2 {
		if le.Uint16(b[i:]) != 0 {
			continue
		}
		text := b[i+2:]
		// Early revisions of the specification put a second terminator here.
		if len(text) > 2 && le.Uint16(text) == 0 {
			text = text[2:]
		}
		return ScriptCommand{Time: f.Time, Type: decodeText(b), Text: decodeText(text)}, nil
	}
	return ScriptCommand{}, errors.New("asf: a script command's type has no end")
}

// Frame returns c as a frame of the CommandMedia stream with the given number.
func (c ScriptCommand) Frame(stream uint8) Frame {
	return Frame{Stream: stream, Time: c.Time, Key: true, Data: append(encodeText(c.Type), encodeText(c.Text)...)}
}

func (p *headerParser) scripts(d *decoder) bool {
	d.guid()
	commands, typeCount := d.u16(), d.u16()
	var types []string
	for ; typeCount > 0 && !d.short; typeCount-- {
		types = append(types, d.text(2*int(d.u16())))
	}
	var list []ScriptCommand
	for ; commands > 0; commands-- {
		at, index := d.u32(), int(d.u16())
		text := d.text(2 * int(d.u16()))
		if d.short || index >= len(types) {
			return false
		}
		list = append(list, ScriptCommand{Time: time.Duration(at) * time.Millisecond, Type: types[index], Text: text})
	}
	if d.short || p.Scripts != nil {
		return false
	}
	p.Scripts = list
	return true
}

func (h *Header) writeScripts(e *encoder) {
	if len(h.Scripts) == 0 {
		return
	}
	var types []string
	index := make(map[string]uint16)
	for _, c := range h.Scripts {
		if _, ok := index[c.Type]; !ok {
			index[c.Type] = uint16(len(types))
			types = append(types, c.Type)
		}
	}
	// Windows Media tools write these without a terminator.
	text := func(s string) {
		b := fitText(s, 0)
		e.count("the length of a script command", len(b)/2)
		e.bytes(b)
	}
	e.object(idScriptCommand, func() {
		e.guid(reservedScript)
		e.count("the number of script commands", len(h.Scripts))
		e.u16(uint16(len(types)))
		for _, name := range types {
			text(name)
		}
		for _, c := range h.Scripts {
			e.u32(uint32(c.Time.Milliseconds()))
			e.u16(index[c.Type])
			text(c.Text)
		}
	})
}
