package wmsp

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// mms is a packet with an MMS data packet, whose inner size no reader needs.
func mms(kind string, flags byte, payload string) string {
	return "$" + kind + string([]byte{byte(8 + len(payload)), 0, 0, 0, 0, 0, 0, flags, 0, 0}) + payload
}

func readMessages(body string) (messages []string, err error) {
	for r := framing.NewMessageReader(strings.NewReader(body)); ; {
		m, err := r.Read()
		if err != nil {
			return messages, err
		}
		messages = append(messages, string(m.Header)+"/"+string(m.Packet))
	}
}

func TestBodiesGiveMessagesAndThenAClearEnd(t *testing.T) {
	header, data := mms("H", 0x0C, "head"), mms("D", 0, "data")
	const more, change = "$E\x04\x00\x01\x00\x00\x00", "$C\x04\x00\x00\x00\x00\x00"
	for _, c := range []struct{ body, messages, end string }{
		{mms("M", 0x0C, "meta") + header + "$P\x00\x00\xA4" + data[1:] + "$E\x04\x00\x00\x00\x00\x00" + data, "head/ /data", "EOF"},
		{header + more + change + mms("H", 4, "n") + mms("H", 0, "e") + mms("H", 8, "w") + data, "head/ new/ /data", "EOF"},
		{mms("H", 4, "abandoned") + header, "head/", "EOF"},
		{header + "$E\x04\x00\x05\x40\x00\x80", "head/", "the server ended the stream with error 0x80004005"},
		{data, "", "$D came before a whole $H"},
		{header + mms("H", 4, "part") + data, "head/", "$D came before a whole $H"},
		{mms("H", 4, "part"), "", "the header is cut off after 4 bytes"},
		{header + "$D\x01\x00x", "head/", "$D is too short"},
		{"$E\x00\x00", "", "$E has 0 bytes"},
		{string(appendObject(nil, framing.Header, 0, make([]byte, 16<<20+1))), "", "the header is larger than the limit"},
	} {
		messages, err := readMessages(c.body)
		if got := strings.Join(messages, " "); got != c.messages || !strings.HasPrefix(err.Error(), c.end) {
			t.Errorf("%.80q: got %q and %v, want %q and %s", c.body, got, err, c.messages, c.end)
		}
	}
}

func TestHeaderOfAnySizeIsSplitAndJoined(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := max(rapid.IntRange(0, 3).Draw(t, "packets")*maxPayloadSize+rapid.IntRange(-2, 2).Draw(t, "more"), 1)
		header := bytes.Repeat([]byte("abcde"), size/5+1)[:size]
		m, err := framing.NewMessageReader(bytes.NewReader(appendObject(nil, framing.Header, 0, header))).Read()
		if err != nil || !bytes.Equal(m.Header, header) {
			t.Fatalf("got %d bytes and %v", len(m.Header), err)
		}
	})
}

func FuzzMessages(f *testing.F) {
	f.Add(mms("M", 0x0C, "meta") + mms("H", 4, "he") + mms("H", 8, "ad") + mms("D", 0, "data") + "$E\x04\x00\x00\x00\x00\x00")
	f.Fuzz(func(t *testing.T, body string) {
		messages, err := readMessages(body)
		if len(strings.Join(messages, "")) > len(body) || errors.Is(err, io.EOF) && errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("got %q and %v", messages, err)
		}
		if len(messages) > 0 && !strings.Contains(body, "H") {
			t.Fatalf("got %q with no header", messages)
		}
	})
}
