package wmsp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// asfStart is the GUID of the Header Object, with which ASF begins (ASF 3.1).
const asfStart = "\x30\x26\xB2\x75\x8E\x66\xCF\x11\xA6\xD9\x00\xAA\x00\x62\xCE\x6C"

// plainReader turns ASF without MS-WMSP framing into messages.
type plainReader struct {
	body   io.Reader
	isFile bool
	reader *asf.Reader
}

// newPlainReader inspects the ASF header without consuming it. length is the
// response's Content-Length, or -1.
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

// resumer reads a file from a web server, and requests the rest with Range when
// the connection breaks. A file that is played in real time is read so slowly
// that many servers disconnect.
type resumer struct {
	client  *Client
	body    io.Reader
	version string // the file's ETag or date, for If-Range
	// offset is how much has been read, and resumedAt where the latest response began.
	offset, resumedAt int64
}

// resumable wraps body, the body of res, in a resumer if the response has a
// length and a validator.
func (c *Client) resumable(res *http.Response, body io.Reader) io.Reader {
	version := res.Header.Get("ETag")
	if version == "" || strings.HasPrefix(version, "W/") {
		version = res.Header.Get("Last-Modified")
	}
	if res.ContentLength < 0 || version == "" {
		return body
	}
	return &resumer{client: c, body: body, version: version}
}

func (r *resumer) Read(b []byte) (int, error) {
	n, err := r.body.Read(b)
	r.offset += int64(n)
	if err == nil || errors.Is(err, io.EOF) || r.offset == r.resumedAt || !r.resume() {
		return n, err
	}
	return n, nil
}

// resume requests the rest of the file, and reports whether the server is
// sending it.
func (r *resumer) resume() bool {
	c := r.client
	r.resumedAt = r.offset
	req, err := c.newRequest(c.ctx, http.MethodGet)
	if err != nil {
		return false
	}
	req.Header.Set("Range", fmt.Sprintf("bytes=%d-", r.offset))
	req.Header.Set("If-Range", r.version)
	res, err := c.http.Do(req)
	if err != nil {
		return false
	}
	if res.StatusCode != http.StatusPartialContent || !strings.HasPrefix(res.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", r.offset)) {
		res.Body.Close()
		return false
	}
	c.body.Close()
	c.body, r.body = res.Body, res.Body
	return true
}
