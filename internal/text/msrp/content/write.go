package content

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	typeUTF8  = typeText + ";charset=UTF-8"
	anonymous = "im:anonymous@anonymous.invalid"
	// minRoom is the least text that a peer's max-size must leave room for.
	minRoom = utf8.UTFMax
)

// Writer builds messages of a type and size that a peer accepts (RFC 4975 8.6).
type Writer struct {
	outer    string
	from, to string
	room     int // bytes of text that fit in one message
}

// NewWriter returns a Writer for peer, or an error if the peer accepts no plain
// text, bare or wrapped. From and to are URIs for message/cpim, and may be
// empty.
func NewWriter(peer sdp.Media, from, to string) (*Writer, error) {
	order := Types
	if len(peer.Accept) > 0 && peer.Accept[0] == typeCPIM { // RFC 4975 13
		order = append(sdp.Types{typeCPIM}, Types...)
	}
	err := errors.New("the offer takes no text/plain, bare or wrapped")
	for _, outer := range order {
		if !peer.Accept.Has(outer) || !peer.Accept.Has(typeText) && !peer.Wrapped.Has(typeText) {
			continue
		}
		w := &Writer{outer: outer, from: address(from), to: address(to)}
		w.room = cmp.Or(peer.MaxSize, msrp.MaxMessageSize) - len(w.wrap(typeUTF8, "", time.Time{}).Body)
		if w.room >= minRoom {
			return w, nil
		}
		err = errors.New("the offer's max-size leaves no room for text")
	}
	return nil, err
}

// address returns uri if it is safe in a CPIM field, and otherwise the anonymous
// URI.
func address(uri string) string {
	if uri == "" || strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"\`, r) }) {
		return anonymous
	}
	return uri
}

// Messages returns text as one message, or splits it between words into as many
// as it needs.
func (w *Writer) Messages(text string, at time.Time) (messages []msrp.Message) {
	for text != "" {
		n := len(text)
		if n > w.room {
			n = strings.LastIndexByte(text[:w.room+1], ' ')
			if n <= 0 {
				for n = w.room; n > w.room-utf8.UTFMax+1 && !utf8.RuneStart(text[n]); {
					n--
				}
			}
		}
		inner := typeText
		if strings.ContainsFunc(text[:n], func(r rune) bool { return r >= utf8.RuneSelf }) {
			inner = typeUTF8
		}
		messages = append(messages, w.wrap(inner, text[:n], at))
		text = strings.TrimPrefix(text[n:], " ")
	}
	return messages
}

// Fits reports whether text fits in one message.
func (w *Writer) Fits(text string) bool { return len(text) <= w.room }

func (w *Writer) wrap(inner, text string, at time.Time) msrp.Message {
	switch w.outer {
	case typeText:
		return msrp.Message{Type: inner, Body: []byte(text)}
	case typeCPIM:
		return msrp.Message{Type: typeCPIM, Body: fmt.Appendf(nil, "From: <%s>\r\nTo: <%s>\r\nDateTime: %s\r\n\r\nContent-Type: %s\r\n\r\n%s",
			w.from, w.to, at.UTC().Format("2006-01-02T15:04:05.000Z"), inner, text)}
	}
	boundary := rand.Text()
	return msrp.Message{
		Type: w.outer + ";boundary=" + boundary,
		Body: fmt.Appendf(nil, "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]s--\r\n", boundary, inner, text),
	}
}
