package wmsp_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func (a *answer) next() (framed, bool) {
	head := make([]byte, 4)
	_, err := io.ReadFull(a.body, head)
	if errors.Is(err, io.EOF) {
		return framed{}, false
	}
	check(a.t, err)
	equal(a.t, "first byte", head[0], '$')
	body := make([]byte, le.Uint16(head[2:]))
	_, err = io.ReadFull(a.body, body)
	check(a.t, err)
	p := framed{kind: head[1], arrived: time.Now()}
	switch p.kind {
	case 'T':
		equal(a.t, "size of $T", len(body), 0)
	case 'C', 'E':
		equal(a.t, "size of a reason", len(body), 4)
		p.location = le.Uint32(body)
	default:
		equal(a.t, "size in the MMS data packet", int(le.Uint16(body[6:])), len(body))
		p.location, p.incarnation, p.flags, p.payload = le.Uint32(body), body[4], body[5], body[8:]
	}
	a.packets = append(a.packets, p)
	return p, true
}

// read describes the body up to the word last, or to its end, as in
// "$M $H 2:KEY $C0 $H $E0". A frame is its stream and the start of its data.
func (a *answer) read(last string) string {
	var words []string
	for p, ok := a.next(); ok; p, ok = a.next() {
		words = append(words, a.interpret(p)...)
		if len(words) > 0 && words[len(words)-1] == last {
			break
		}
	}
	return strings.Join(words, " ")
}

func (a *answer) rest() string { return a.read("") }

func (a *answer) interpret(p framed) (words []string) {
	var err error
	switch p.kind {
	case 'C', 'E':
		return []string{fmt.Sprintf("$%c%d", p.kind, p.location)}
	case 'H':
		if a.partial = append(a.partial, p.payload...); p.flags&8 != 0 {
			a.header, err = asf.ParseHeader(a.partial)
			check(a.t, err)
			a.partial, a.demuxer = nil, asf.NewDemuxer(a.header)
		}
	case 'D':
		known := len(a.frames)
		a.frames, err = a.demuxer.Demux(a.frames, p.payload)
		check(a.t, err)
		for _, f := range a.frames[known:] {
			words = append(words, strings.TrimSpace(fmt.Sprintf("%d:%.10s", f.Stream, f.Data)))
		}
		return words
	}
	return []string{"$" + string(p.kind)}
}

// all returns the packets of one kind that have been read.
func (a *answer) all(kind byte) []framed {
	return slices.DeleteFunc(slices.Clone(a.packets), func(p framed) bool { return p.kind != kind })
}

func (a *answer) skipBody() {
	_, err := io.Copy(io.Discard, a.body)
	check(a.t, err)
}
