package wmsp

import (
	"bytes"
	"io"

	"github.com/wmbridge/wmbridge/internal/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// asfStart is the GUID of the Header Object, with which ASF begins (ASF 3.1).
const asfStart = "\x30\x26\xB2\x75\x8E\x66\xCF\x11\xA6\xD9\x00\xAA\x00\x62\xCE\x6C"

// plainReader makes messages of ASF that has no framing.
type plainReader struct {
	body   io.Reader
	isFile bool
	reader *asf.Reader
}

// newPlainReader looks at the header, and leaves it to be read again. The length is the
// response's, or -1.
func newPlainReader(body io.Reader, length int64) (*plainReader, error) {
	var seen bytes.Buffer
	start, err := asf.NewReader(io.TeeReader(body, &seen))
	if err != nil {
		return nil, err
	}
	file := start.Header().File
	return &plainReader{body: io.MultiReader(&seen, body), isFile: length >= 0 || !file.Broadcast && file.Packets > 0}, nil
}

func (p *plainReader) Read() (m framing.Message, err error) {
	if p.reader != nil {
		m.Packet, err = p.reader.ReadPacket()
	} else if p.reader, err = asf.NewReader(p.body); err == nil {
		m.Header = p.reader.RawHeader()
	}
	if err != nil {
		return framing.Message{}, err
	}
	return m, nil
}
